<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 3 (Kilted) for robots on Wi-Fi. See docs/deployment.md. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>small_datagrams</transport_id>
      <type>UDPv4</type>
      <!-- Below the MTU: DDS then repairs a lost piece, where IP would lose the whole datagram. -->
      <maxMessageSize>1400</maxMessageSize>
      <sendBufferSize>1048576</sendBufferSize>
      <receiveBufferSize>4194304</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="wifi" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>small_datagrams</transport_id>
      </userTransports>
      <!-- Fast DDS 3 ignores an endpoint until it has fetched its type, which slows discovery and can stall it. -->
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <data_writer profile_name="quick_repair" is_default_profile="true">
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
    <times>
      <!-- How soon a lost message is noticed. The default is 3 s. Nothing is sent once all is acknowledged. -->
      <heartbeat_period>
        <sec>0</sec>
        <nanosec>100000000</nanosec>
      </heartbeat_period>
    </times>
  </data_writer>
</profiles>

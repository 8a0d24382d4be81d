<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS on the loopback interface only. Discovery still multicasts there, so a participant with default settings
  on the same machine is found at once. Shared memory is left out: its segments outlive a killed process.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <!-- The kernel caps these at net.core.wmem_max and rmem_max. -->
      <sendBufferSize>4194304</sendBufferSize>
      <receiveBufferSize>4194304</receiveBufferSize>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="loopback" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>loopback</transport_id>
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
      <builtin>
        <!-- How many processes can find a free port; beyond 120 they would take the next domain's. -->
        <mutation_tries>120</mutation_tries>
      </builtin>
    </rtps>
  </participant>
</profiles>

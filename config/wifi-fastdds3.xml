<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS 3 (from Kilted) on a network that loses packets. lc_node applies this file unless it is given other
  settings, and any ROS program may use it. See docs/tutorials/deployment.md.
  It must name no transport or peer: ROS adds its own to those of a profile, and localhost-only would then leak.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="wifi" is_default_profile="true">
    <rtps>
      <!-- The kernel caps this at net.core.rmem_max. -->
      <listenSocketBufferSize>1048576</listenSocketBufferSize>
      <builtin>
        <discovery_config>
          <!-- By default a new participant calls five times in half a second, and then once in 3 s. -->
          <initialAnnouncements>
            <count>10</count>
            <period><sec>0</sec><nanosec>400000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
      <propertiesPolicy>
        <properties>
          <!-- Below the MTU, even in a VPN: DDS then repairs a lost piece, where IP would lose the whole datagram.
               Unlike a transport's maxMessageSize, this limits only what is sent. -->
          <property><name>fastdds.max_message_size</name><value>1200</value></property>
          <!-- Or an endpoint is ignored until its type has been fetched, which slows discovery and can stall it. -->
          <property><name>fastdds.type_propagation</name><value>disabled</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>

  <data_writer profile_name="quick_repair" is_default_profile="true">
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
    <times>
      <!-- How soon a lost message is noticed. The default is 3 s. Nothing is sent once all is acknowledged. -->
      <heartbeat_period><sec>0</sec><nanosec>50000000</nanosec></heartbeat_period>
    </times>
    <!-- Again, because with security on, ROS replaces the participant's properties with its own. -->
    <propertiesPolicy>
      <properties><property><name>fastdds.max_message_size</name><value>1200</value></property></properties>
    </propertiesPolicy>
  </data_writer>

  <!-- These keep the default. Every process may read them, and while one reader is silent a writer asks them all. -->
  <data_writer profile_name="ros_discovery_info">
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
  <data_writer profile_name="/parameter_events">
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
</profiles>

<?xml version="1.0" encoding="UTF-8"?>
<!--
  Cyclone DDS on a network that loses packets. lc_node applies this file unless CYCLONEDDS_URI is set, and any ROS
  program may use it. See docs/tutorials/deployment.md.
  It must name no interface or peer, because it would override those that ROS derives from its own variables.
-->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <General>
      <!-- Below the MTU, even in a VPN: DDS then repairs a lost piece, where IP would lose the whole datagram. -->
      <MaxMessageSize>1200 B</MaxMessageSize>
      <MaxRexmitMessageSize>1200 B</MaxRexmitMessageSize>
      <!-- A repeated piece leaves room for the question whether it arrived. If that travelled alone, over a link that
           passes only small packets, the two ends would ask and repeat as fast as they can. -->
      <FragmentSize>1028 B</FragmentSize>
    </General>
    <Discovery>
      <!-- By default a participant calls once in 8 s or more, and is given up after 10 s of silence. -->
      <SPDPInterval>2 s</SPDPInterval>
    </Discovery>
    <Internal>
      <!-- How soon a lost message is noticed. By default the interval grows from 100 ms to 8 s while losses last. -->
      <HeartbeatInterval max="40 ms">25 ms</HeartbeatInterval>
      <NackDelay>10 ms</NackDelay>
    </Internal>
  </Domain>
</CycloneDDS>

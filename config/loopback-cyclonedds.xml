<?xml version="1.0" encoding="UTF-8"?>
<!-- Cyclone DDS on the loopback interface only. Discovery still multicasts there. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <General>
      <Interfaces><NetworkInterface address="127.0.0.1" multicast="true"/></Interfaces>
    </General>
  </Domain>
</CycloneDDS>

# Builds and tests the package on the ROS 2 distributions as they are installed, with each DDS.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.distro }}, ${{ matrix.dds }}
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, lyrical]
        dds: [fastrtps, cyclonedds]
        exclude:
          - {distro: humble, dds: cyclonedds} # its nodes take ports at random, where the tests' probes cannot call them
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: ros:${{ matrix.distro }}-ros-base
      options: --privileged # the tests of bad networks make network namespaces
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
      RMW_IMPLEMENTATION: rmw_${{ matrix.dds }}_cpp

    steps:
      - uses: actions/checkout@v4
        with:
          path: src/lc_ros
          fetch-depth: 0 # some tests run the nodes of earlier releases

      - name: Install the dependencies, and the optional packages that have tests
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --rosdistro "$ROS_DISTRO" -y
          apt-get install -y --no-install-recommends iproute2 nftables python3-pip \
            ros-"$ROS_DISTRO"-{rmw-${{ matrix.dds }}-cpp,ros2bag,sros2,std-srvs,tf2-ros-py}
          # The distribution's messages are compiled against its own numpy.
          numpy=$(python3 -c 'import numpy; print(numpy.__version__)')
          PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install -r src/lc_ros/requirements/bags.txt "numpy==$numpy"

      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --event-handlers console_direct+

      - name: Test
        run: |
          source install/setup.bash
          PYTEST_ADDOPTS="--long --numprocesses=auto" colcon test --event-handlers console_direct+
          colcon test-result --verbose

# Part of ./run: which ROS 2 to use, and the variables that put it and the built package within reach.

search_paths=(PATH PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH)

say() { echo "lc_ros: $*" >&2; }
fail() { say "$@"; exit 1; }
prepend() { export "$1=$2${!1:+:${!1}}"; }

# Drops what an outer ./run added, and keeps the caller's own entries.
leave_environment() {
  local name entries entry kept
  for name in "${search_paths[@]}"; do
    IFS=: read -ra entries <<<"${!name-}"
    kept=
    for entry in "${entries[@]}"; do
      [[ $entry == */.lc_ros/* ]] || kept+=:$entry
    done
    if [[ $kept ]]; then export "$name=${kept#:}"; else unset "$name"; fi
  done
}

# Sets $sourced (the prefix of a sourced ROS 2) or $wheels (a distribution's name), and the folder $state.
choose_ros() {
  local prefixes prefix
  sourced= wheels=
  IFS=: read -ra prefixes <<<"${AMENT_PREFIX_PATH-}"
  for prefix in "${prefixes[@]}"; do
    # An overlay has no rclpy, and a virtual environment holds wheels, not a distribution.
    if [[ -e $prefix/share/ament_index/resource_index/packages/rclpy && ! -e $prefix/pyvenv.cfg ]]; then
      sourced=$prefix state=$root/.lc_ros/sourced-${ROS_DISTRO:-ros}
      return
    fi
  done
  wheels=${LC_ROS_WHEELS:-kilted} state=$root/.lc_ros/$wheels
  [[ $wheels == kilted || $wheels == jazzy ]] || fail "LC_ROS_WHEELS is '$wheels'; it must be kilted or jazzy"
}

enter_ros() {
  local folder
  prepend PATH "$state/venv/bin"
  [[ $wheels ]] || return 0
  prepend AMENT_PREFIX_PATH "$state/venv"
  prepend CMAKE_PREFIX_PATH "$state/venv"
  for folder in "$state"/venv/lib/python3*/site-packages/ros_*.libs "$state/venv/lib"; do
    [[ ! -d $folder ]] || prepend LD_LIBRARY_PATH "$folder"
  done
  # With the library path set, the wheels need not start every Python a second time to set it.
  export _ROS_WHEELS_BOOTSTRAP_COMPLETE=1
}

enter_environment() {
  enter_ros
  prepend PATH "$state/install/bin"
  prepend PYTHONPATH "$state/install/python"
  prepend LD_LIBRARY_PATH "$state/install/lib"
  prepend AMENT_PREFIX_PATH "$state/install"
  prepend CMAKE_PREFIX_PATH "$state/install"
}

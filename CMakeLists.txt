cmake_minimum_required(VERSION 3.20)
project(lc_ros)

option(LC_ROS_INSTALL_SOURCES "Install Python code, launch files and configs (./run and pip place them themselves)" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# The ROS wheels on PyPI export include folders of the machine that built them, which CMake refuses.
foreach(target IN LISTS builtin_interfaces_TARGETS builtin_interfaces_TARGETS__rosidl_generator_py)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces)
ament_export_dependencies(rosidl_default_runtime)
# CMAKE_UNITY_BUILD nearly halves the build, but this target's files repeat their static names.
set_target_properties(${PROJECT_NAME}__rosidl_generator_c PROPERTIES UNITY_BUILD OFF)

# CMake also refuses to export numpy's include folder from a virtual environment inside the checkout.
get_target_property(folders ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
if(folders)
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
endif()

set(programs scripts/lc_ros)
file(GLOB executables CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/lc_ros/nodes" lc_ros/nodes/lc_*)
foreach(executable IN LISTS executables)
  configure_file(scripts/executable.in scripts/${executable} @ONLY)
  list(APPEND programs "${CMAKE_CURRENT_BINARY_DIR}/scripts/${executable}")
endforeach()
install(PROGRAMS ${programs} DESTINATION bin)
install(PROGRAMS ${programs} DESTINATION lib/${PROJECT_NAME})

if(LC_ROS_INSTALL_SOURCES)
  # ament_python_install_package collides with the generated package (ros2/rosidl_python#141), so install into that.
  install(DIRECTORY lc_ros/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}" PATTERN "*.pyc" EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 3600 ENV LC_ROS_REQUIRE_ROS=1)
endif()

ament_package()

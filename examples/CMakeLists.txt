# Builds the examples against an installed extrap: cmake -S . -B build [-DCMAKE_PREFIX_PATH=PREFIX]
cmake_minimum_required(VERSION 3.16)
project(extrap_examples C CXX)

find_package(extrap REQUIRED)

add_executable(simple simple.c)
target_link_libraries(simple PRIVATE extrap::extrap m)

add_executable(hopping hopping.c)
target_link_libraries(hopping PRIVATE extrap::extrap m)

add_executable(realtime realtime.cpp)
target_compile_features(realtime PRIVATE cxx_std_17)
target_link_libraries(realtime PRIVATE extrap::client)

#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include <modal/parallel/runtime.hpp>

int main(int argc, char** argv) {
  const modal::Runtime runtime;
  return Catch::Session().run(argc, argv);
}

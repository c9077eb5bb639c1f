#define CATCH_CONFIG_RUNNER
#include <modal/parallel/runtime.hpp>

#include "support/catch.hpp"

int main(int argc, char** argv) {
  const modal::Runtime runtime;
  return Catch::Session().run(argc, argv);
}

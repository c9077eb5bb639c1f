// The entry point for libFuzzer; see run.sh.

#include <cstddef>
#include <cstdint>

#include "readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  modal::testing::exercise_readers({reinterpret_cast<const char*>(data), size});
  return 0;
}

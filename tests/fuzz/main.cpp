// The entry point for libFuzzer; see run.sh.

#include <cstddef>
#include <cstdint>

#include "fuzz/fits_headers.hpp"
#include "fuzz/readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  modal::testing::exercise_readers(bytes);
  if (bytes.find('=') != std::string_view::npos) modal::testing::exercise_fits_readers(bytes);
  return 0;
}

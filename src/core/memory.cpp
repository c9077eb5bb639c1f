#include "core/memory.hpp"

#include <sys/mman.h>

#include <memory>

namespace modal::detail {

void prefer_huge_pages([[maybe_unused]] void* buffer, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{2} << 20;
  if (std::align(page, page, buffer, bytes)) madvise(buffer, bytes / page * page, MADV_HUGEPAGE);
#endif
}

}  // namespace modal::detail

#include "core/memory.hpp"

#include <sys/mman.h>

#include <memory>

#include "core/backend.hpp"

namespace modal::detail {

void prefer_huge_pages([[maybe_unused]] void* buffer, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{2} << 20;
  if (std::align(page, page, buffer, bytes)) madvise(buffer, bytes / page * page, MADV_HUGEPAGE);
#endif
}

void touch_pages(void* buffer, std::size_t bytes) {
  constexpr Index page = 4096;
  constexpr Index run = Index{2} << 20;
  const auto size = static_cast<Index>(bytes);
  if (size < 2 * run) return;
  for_each_if_large("Modal::Memory::touch", size / run, size / 8, [&](Index n) {
    for (Index at = n * run; at < (n + 1) * run; at += page) static_cast<volatile char*>(buffer)[at] = 0;
  });
}

}  // namespace modal::detail

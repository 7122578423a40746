#include "core/array.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <new>

namespace tarry {
namespace {

constexpr std::size_t line = 64;
constexpr std::size_t page = 4096;
constexpr std::size_t huge_page = 2U << 20U;
constexpr std::size_t least_large = 128U << 10U;

constexpr std::size_t rounded_up(std::size_t value, std::size_t unit) {
  return (value + unit - 1) / unit * unit;
}

/// Hands out large arrays from slabs of huge pages, which spare the kernel 511 of 512 faults. A
/// slab goes back to the system with the last array in it. Until then, a new array takes the place
/// of one that has ended.
class Slabs {
 public:
  std::shared_ptr<void> take(std::size_t bytes) {
    const std::size_t needed = rounded_up(bytes, page) + page;
    std::unique_lock lock(mutex_);
    std::shared_ptr<void> piece = reuse(needed);
    if (!piece) piece = cut(needed);
    // Arrays that begin at the same offset in their pages would evict each other from the cache.
    stagger_ = (stagger_ + 5 * line) % page;
    std::byte* start = static_cast<std::byte*>(piece.get()) + stagger_;
    lock.unlock();
    return {start, [this, piece, needed](void* /*start*/) {
              const std::scoped_lock later(mutex_);
              ended_.emplace(needed, piece);
            }};
  }

 private:
  std::shared_ptr<void> reuse(std::size_t needed) {
    while (auto found = ended_.extract(needed)) {
      if (std::shared_ptr<void> piece = found.mapped().lock()) {
        std::memset(piece.get(), 0, needed);
        return piece;
      }
    }
    return nullptr;
  }

  std::shared_ptr<void> cut(std::size_t needed) {
    std::shared_ptr<void> slab = current_.lock();
    if (!slab || needed > left_) slab = open(needed);
    left_ -= needed;
    return {slab, std::exchange(next_, next_ + needed)};
  }

  std::shared_ptr<void> open(std::size_t needed) {
    left_ = rounded_up(needed < 2 * huge_page ? 8 * needed : needed, huge_page);
    const std::size_t mapped = left_ + huge_page;
    void* start = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) {
      current_.reset();
      throw std::bad_alloc();
    }
    const auto address = reinterpret_cast<std::uintptr_t>(start);
    next_ = static_cast<std::byte*>(start) + (rounded_up(address, huge_page) - address);
#ifdef MADV_HUGEPAGE
    // A huge page at the end must be worth the memory that it wastes.
    madvise(next_, left_ % needed > huge_page / 4 ? left_ - huge_page : left_, MADV_HUGEPAGE);
#endif
    std::shared_ptr<void> slab(start, [mapped](void* memory) { munmap(memory, mapped); });
    current_ = slab;
    return slab;
  }

  std::mutex mutex_;
  std::multimap<std::size_t, std::weak_ptr<void>> ended_;  ///< by size
  std::weak_ptr<void> current_;
  std::byte* next_ = nullptr;
  std::size_t left_ = 0;
  std::size_t stagger_ = 0;
};

}  // namespace

Array::Array(std::size_t size) : size_(size) {
  // Never empty, so that a rank with no points still has an address to hand to MPI and PETSc.
  const std::size_t bytes = std::max(rounded_up(size * sizeof(double), line), line);
  if (bytes >= least_large) {
    static Slabs& slabs = *new Slabs;  // It must outlive arrays that are static too.
    storage_ = slabs.take(bytes);
  } else {
    storage_.reset(std::aligned_alloc(line, bytes), [](void* memory) { std::free(memory); });
    if (!storage_) throw std::bad_alloc();
    std::fill_n(static_cast<double*>(storage_.get()), size, 0.0);
  }
  data_ = static_cast<double*>(storage_.get());
}

}  // namespace tarry

#include "core/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <utility>

#include <tarry/error.hpp>

#include "core/control_group.hpp"
#include "core/infinity.hpp"
#include "core/text.hpp"

namespace tarry {
namespace {

/// The ranks on this node, as a `MemorySharing` has counted them.
int ranks_of_all_parts = 1;

double page_bytes() { return static_cast<double>(sysconf(_SC_PAGESIZE)); }

double node_memory() {
  static const double bytes =
      std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * page_bytes(), control_group_limit());
  return bytes;
}

double address_space() {
  rlimit limit{};
  const bool is_limited = getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  return is_limited ? static_cast<double>(limit.rlim_cur) : infinity;
}

/// What all programs together have left of the node's memory and swap.
double free_on_node() {
  double memory = infinity;
  double swap = 0;
  std::ifstream lines("/proc/meminfo");
  for (std::string key; lines >> key;
       lines.ignore(std::numeric_limits<std::streamsize>::max(), '\n')) {
    if (key == "MemAvailable:") lines >> memory;
    if (key == "SwapFree:") lines >> swap;
  }
  return 1024 * (memory + swap);
}

}  // namespace

MemorySharing::MemorySharing(const Comm& all)
    : outer_(std::exchange(ranks_of_all_parts, ranks_on_node(all))) {}

MemorySharing::~MemorySharing() { ranks_of_all_parts = outer_; }

int ranks_on_node(const Comm& comm) {
  return std::max(comm.size() == 1 ? 1 : comm.node().size(), ranks_of_all_parts);
}

double spare_memory(int ranks_on_node) {
  double mapped = 0;
  double resident = 0;
  double shared = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident >> shared;
  return std::min({address_space() - mapped * page_bytes(),
                   node_memory() / ranks_on_node - (resident - shared) * page_bytes(),
                   free_on_node() / ranks_on_node});
}

double available_memory(const Comm& comm) {
  const double own = std::min(node_memory() / ranks_on_node(comm), address_space());
  return -comm.max(-own) * comm.size();
}

void require_memory(const Comm& comm, double bytes, std::string_view subject,
                    std::string_view advice) {
  const double available = available_memory(comm);
  if (bytes <= available) return;
  throw InputError(fmt::format("{} needs about {} of memory, and there is {}; {}", subject,
                               readable_bytes(bytes), readable_bytes(available), advice));
}

}  // namespace tarry

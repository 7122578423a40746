#include "core/exchange.hpp"

#include <numeric>

#include "core/messages.hpp"

namespace tarry {
namespace {

std::vector<int> starts_of(const std::vector<int>& counts) {
  std::vector<int> starts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  return starts;
}

}  // namespace

Exchange::Exchange(Comm comm, std::span<const int> destinations)
    : comm_(std::move(comm)), sent_(comm_.size()), received_(comm_.size()) {
  for (const int rank : destinations) ++sent_[rank];
  all_to_all(comm_, sent_, received_);
  arrivals_ = std::accumulate(received_.begin(), received_.end(), std::size_t{0});
  std::vector<int> next = starts_of(sent_);
  places_.reserve(destinations.size());
  for (const int rank : destinations) places_.push_back(next[rank]++);
}

void Exchange::move(const void* from, const std::vector<int>& counts_from, void* to,
                    const std::vector<int>& counts_to, std::size_t item_bytes) const {
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(item_bytes), MPI_BYTE, &item);
  MPI_Type_commit(&item);
  all_to_all(comm_, item, from, {counts_from, starts_of(counts_from)}, to,
             {counts_to, starts_of(counts_to)});
  MPI_Type_free(&item);
}

}  // namespace tarry

#include <tarry/sweep.hpp>

#include <cstring>
#include <limits>

#include <tarry/error.hpp>

#include "analysis/share_out.hpp"
#include "core/options.hpp"

namespace tarry {

std::vector<SweepRow> sweep(MPI_Comm comm, std::size_t count,
                            const std::function<std::vector<double>(MPI_Comm, std::size_t)>& task,
                            const std::string& options) {
  const Comm ranks(comm);
  Options given;
  given.insert(options);
  const auto size = given.take("-sweep_group_size");
  for (const Setting& left : given.unused()) left.refuse("is not an option of a sweep");

  // A row travels as a mark, and then its numbers or its message.
  const auto work = [&](const Comm& group, std::size_t index) {
    try {
      const std::vector<double> values = task(group.get(), index);
      return '+' + std::string(reinterpret_cast<const char*>(values.data()),
                               values.size() * sizeof(double));
    } catch (const CollectiveError& error) {
      return '-' + std::string(error.what());
    }
  };
  std::vector<std::string> texts(count);
  share_out(ranks, count,
            size ? static_cast<int>(size->whole(1, std::numeric_limits<int>::max())) : 1, work,
            [&](std::size_t index, std::string text) { texts[index] = std::move(text); });
  std::vector<SweepRow> rows(count);
  for (std::size_t i = 0; i < count; ++i) {
    ranks.broadcast(texts[i]);
    if (texts[i][0] == '-') {
      rows[i].failure = texts[i].substr(1);
    } else if (texts[i].size() > 1) {
      rows[i].values.resize(texts[i].size() / sizeof(double));
      std::memcpy(rows[i].values.data(), &texts[i][1], texts[i].size() - 1);
    }
  }
  return rows;
}

}  // namespace tarry

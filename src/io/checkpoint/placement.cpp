#include "io/checkpoint/placement.hpp"

#include <algorithm>
#include <array>
#include <exception>

#include "core/checksum.hpp"
#include "core/messages.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

std::string total_of(const Comm& comm, Checksum checksum) {
  MPI_Allreduce(MPI_IN_PLACE, &checksum.sum, 1, MPI_UINT64_T, MPI_SUM, comm.get());
  return checksum.text();
}

/// The numbers that a rank moves at once. An exchange holds four copies of them.
constexpr std::size_t copies_in_an_exchange = 4;
constexpr std::size_t smallest_batch = 1U << 16U;
constexpr std::size_t largest_batch =
    Placement::most_buffer_bytes / sizeof(double) / copies_in_an_exchange;

bool are_consecutive(std::span<const std::int64_t> numbers) {
  return std::ranges::adjacent_find(numbers, [](auto a, auto b) { return b != a + 1; }) ==
         numbers.end();
}

/// Calls `copy(in an array, in mixed)` for each number. `mixed` has, point after point, the `width`
/// numbers of each of the `arrays`, which have `size` numbers.
template <class Copy>
void pair_up(std::span<const std::span<double>> arrays, std::size_t size, std::span<double> mixed,
             std::size_t width, Copy copy) {
  constexpr std::size_t points_in_the_cache = 128;
  const std::size_t points = size / width;
  for (std::size_t first = 0; first < points; first += points_in_the_cache) {
    const std::size_t end = std::min(first + points_in_the_cache, points);
    for (std::size_t i = 0; i < arrays.size(); ++i) {
      for (std::size_t point = first; point < end; ++point) {
        for (std::size_t k = 0; k < width; ++k)
          copy(arrays[i][point * width + k], mixed[(point * arrays.size() + i) * width + k]);
      }
    }
  }
}

constexpr auto mix = [](double own, double& mixed) { mixed = own; };
constexpr auto unmix = [](double& own, double mixed) { own = mixed; };

}  // namespace

Placement::Placement(const System& system, std::size_t unknowns)
    : Placement(system.comm, system.layout.point_numbers(), unknowns) {}

Placement::Placement(Comm comm, std::vector<std::int64_t> numbers, std::size_t unknowns)
    : comm_(std::move(comm)),
      width_(unknowns),
      numbers_(std::move(numbers)),
      order_(comm_, numbers_) {}

Placement::Placement(const Comm& comm, std::size_t size)
    : comm_(comm), width_(1), numbers_(numbers_by_rank(comm, size)), order_(comm, numbers_) {}

std::string Placement::sharing() const {
  Checksum checksum{.next_place = static_cast<std::uint64_t>(comm_.rank())};
  checksum.add_word(numbers_.size());
  return total_of(comm_, checksum);
}

std::string Placement::checksum(const Archive::Arrays& arrays) const {
  Checksum checksum;
  for (std::size_t array = 0; array < arrays.size(); ++array) {
    for (std::size_t point = 0; point < numbers_.size(); ++point) {
      checksum.next_place = (array * points() + numbers_[point]) * width_;
      for (const double value : arrays[array].subspan(point * width_, width_)) checksum.add(value);
    }
  }
  return total_of(comm_, checksum);
}

/// Moves the arrays of one dataset, many at a time. Where each rank's points follow each other in
/// the file, no rank needs another. Otherwise one exchange brings a batch into even blocks.
class Placement::Batches {
 public:
  using Batch = std::span<const std::span<double>>;

  /// Collective.
  Batches(const Placement& placement, const Archive::Arrays& arrays, const Access& access)
      : placement_(placement), arrays_(arrays), access_(access) {
    const std::vector<std::int64_t>& numbers = placement.numbers_;
    std::array agreed{are_consecutive(numbers) ? 0.0 : 1.0, static_cast<double>(placement.size())};
    placement.comm_.max(agreed);
    exchanges_ = agreed[0] > 0;
    first_point_ = exchanges_ ? placement.order_.first() : numbers.empty() ? 0 : numbers[0];
    row_size_ = exchanges_ ? placement.order_.count() * placement.width_ : placement.size();

    // Between those bounds, the copies take as much memory as the arrays do.
    const auto longest = std::max<std::size_t>(static_cast<std::size_t>(agreed[1]), 1);
    const std::size_t room = exchanges_ ? arrays.size() * longest / copies_in_an_exchange : 0;
    count_ = std::max<std::size_t>(std::clamp(room, smallest_batch, largest_batch) / longest, 1);
    placement.comm_.together([&] {
      const std::size_t size = std::min(count_, arrays.size()) * longest;
      if (exchanges_ || count_ > 1) rows_.resize(size);
      if (exchanges_) block_.resize(size);
    });
  }

  /// Collective.
  void write() {
    for_each([&](std::size_t first, Batch batch) {
      const Archive::Arrays rows = rows_for(batch);
      if (exchanges_) {
        pair_up(batch, placement_.size(), rows_, placement_.width_, mix);
        placement_.order_.to_block(rows_, block_, batch.size() * placement_.width_);
        pair_up(rows, row_size_, block_, placement_.width_, unmix);
      } else if (!rows_.empty()) {
        for (std::size_t i = 0; i < batch.size(); ++i)
          std::copy_n(batch[i].data(), row_size_, rows[i].data());
      }
      access(first, rows);
    });
  }

  /// Collective.
  void read() {
    for_each([&](std::size_t first, Batch batch) {
      const Archive::Arrays rows = rows_for(batch);
      access(first, rows);
      if (exchanges_) {
        pair_up(rows, row_size_, block_, placement_.width_, mix);
        placement_.order_.from_block(block_, rows_, batch.size() * placement_.width_);
        pair_up(batch, placement_.size(), rows_, placement_.width_, unmix);
      } else if (!rows_.empty()) {
        for (std::size_t i = 0; i < batch.size(); ++i) std::ranges::copy(rows[i], batch[i].begin());
      }
    });
  }

 private:
  void for_each(const std::function<void(std::size_t first, Batch)>& move) {
    for (std::size_t first = 0; first < arrays_.size(); first += count_)
      move(first, Batch(arrays_).subspan(first, std::min(count_, arrays_.size() - first)));
    placement_.comm_.throw_if_any(failure_);
  }

  /// This rank's piece of the file for each array. A large one that stays here needs no copy.
  Archive::Arrays rows_for(Batch batch) {
    if (rows_.empty()) return {batch[0].first(row_size_)};
    Archive::Arrays rows;
    for (std::size_t i = 0; i < batch.size(); ++i)
      rows.push_back(std::span(rows_).subspan(i * row_size_, row_size_));
    return rows;
  }

  void access(std::size_t first, Batch rows) {
    if (failure_ || row_size_ == 0) return;
    const auto width = static_cast<std::int64_t>(placement_.width_);
    const std::int64_t whole = placement_.points() * width;
    const std::int64_t start = static_cast<std::int64_t>(first) * whole + first_point_ * width;
    try {
      if (std::ssize(rows[0]) == whole)
        return access_(start, {rows[0].data(), rows.size() * row_size_});
      for (std::int64_t i = 0; i < std::ssize(rows); ++i) access_(start + i * whole, rows[i]);
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  const Placement& placement_;
  const Archive::Arrays& arrays_;
  const Access& access_;
  bool exchanges_ = false;
  std::int64_t first_point_ = 0;  ///< of this rank's piece of the file
  std::size_t row_size_ = 0;
  std::size_t count_ = 0;      ///< of the arrays in a batch
  std::vector<double> rows_;   ///< also holds the batch by local point, on its way to `block_`
  std::vector<double> block_;  ///< the batch by point of this rank's piece
  std::exception_ptr failure_;
};

void Placement::write(const Archive::Arrays& arrays, const Access& store) const {
  Batches(*this, arrays, store).write();
}

void Placement::read(const Archive::Arrays& arrays, const Access& load) const {
  Batches(*this, arrays, load).read();
}

}  // namespace tarry

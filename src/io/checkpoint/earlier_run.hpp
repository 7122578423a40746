#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/comm.hpp"
#include "history/breaks.hpp"
#include "history/history.hpp"
#include "io/checkpoint/checkpoint.hpp"
#include "state/entry_order.hpp"

namespace tarry {

class CheckpointReader;
class Domain;

/// The past that a checkpoint holds, as the history of another equation.
class EarlierRun : public std::enable_shared_from_this<EarlierRun> {
 public:
  /// Collective. Reads nothing large. `path` is a checkpoint, or a run's folder.
  /// @throws InputError
  EarlierRun(const Comm& comm, std::filesystem::path path);
  ~EarlierRun();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const StoredSpace& space() const { return space_; }
  /// Of the time that it covers for all unknowns, and for the one of that name.
  [[nodiscard]] double length() const;
  [[nodiscard]] double length_of(const std::string& unknown) const;
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }

  /// Collective. Reads the states, unless it has. @throws InputError if their points are others.
  void load(const System& system);
  /// Collective. This run, loaded, or a copy that is interpolated to the points of `domain` if its
  /// own are others. `stored_domain` gives those, or null if they do not cover the same region.
  /// @throws InputError
  [[nodiscard]] std::shared_ptr<EarlierRun> loaded_for(
      const System& system, const Domain& domain,
      const std::function<std::unique_ptr<const Domain>()>& stored_domain);

  /// One of its unknowns, and the one of the other equation that takes its values.
  struct Match {
    std::size_t stored;
    std::size_t own;
  };
  /// After `load`. Has the equation's history come from here for those unknowns, ending at its
  /// start, and declares the breaks in it.
  void supply(System& system, const std::vector<Match>& matches);
  /// After `load`. Writes them into a state in `order`, as they were `ago` before the end.
  void fill(double ago, const std::vector<Match>& matches, EntryOrder order, std::span<double> u);
  /// After `load`. The time derivative of one stored unknown, at a local point.
  [[nodiscard]] std::function<double(std::size_t point, double ago)> slope_of(
      std::size_t stored) const;

 private:
  /// After the reader has been laid out. `points` is how many it holds at once in each state.
  void read_states(const System& system, std::int64_t points);
  [[nodiscard]] double time_at(double ago, std::size_t stored) const;

  std::filesystem::path path_;
  std::unique_ptr<CheckpointReader> reader_;  ///< until it has loaded
  StoredSpace space_;
  double end_ = 0;
  std::vector<double> lengths_;  ///< by unknown
  std::uint64_t checksum_ = 0;
  std::vector<Break> breaks_;
  std::optional<History> history_;  ///< which ends at zero
  Array scratch_;
  std::string interpolated_to_;  ///< the name of that domain, in a copy
  std::shared_ptr<EarlierRun> last_copy_;
};

}  // namespace tarry

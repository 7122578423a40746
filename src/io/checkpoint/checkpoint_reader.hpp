#pragma once

#include <filesystem>
#include <fstream>
#include <optional>

#include "io/checkpoint/checkpoint_format.hpp"
#include "io/checkpoint/placement.hpp"

namespace tarry {

/// An open checkpoint. Calls are collective, and refuse a damaged one with an `InputError`.
class CheckpointReader final : public Archive::Store {
 public:
  /// Reads and checks all but the arrays.
  /// @throws InputError also if the file is missing, no checkpoint, or of a newer format.
  CheckpointReader(Comm comm, const std::filesystem::path& path);

  /// Needed before states are read, which then have `unknowns` at each of the equation's points.
  void lay_out(const System& system, std::size_t unknowns) { of_states_.emplace(system, unknowns); }
  using Conversion = std::function<void(std::span<const double> stored, std::span<double> state,
                                        std::size_t width)>;
  /// The same for states that are stored at other points, which have these numbers.
  void lay_out(std::vector<std::int64_t> numbers, std::size_t unknowns, Conversion convert) {
    of_states_.emplace(comm_, std::move(numbers), unknowns);
    convert_ = std::move(convert);
  }
  /// Stands for all its contents.
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }

  [[nodiscard]] bool is_reading() const override { return true; }
  [[nodiscard]] bool has(const std::string& name) const override { return notes_.contains(name); }
  [[nodiscard]] std::string file() const override { return path_.string(); }
  void numbers(const std::string& name, std::vector<double>& values) override;
  void text(const std::string& name, std::string& text) override { text = bytes_of(name); }
  void states(const std::string& name, const Archive::Arrays& states, std::size_t width) override;
  bool shares(const std::string& name, const Archive::Arrays& arrays) override;

 private:
  void read_structure();
  [[nodiscard]] const std::string& bytes_of(const std::string& name) const;
  void read(const std::string& name, Placement& placement, const Archive::Arrays& arrays);
  [[noreturn]] void refuse_damage(const std::string& cause) const;

  Comm comm_;
  std::filesystem::path path_;
  std::ifstream stream_;
  checkpoint_format::Notes notes_;
  std::map<std::string, std::int64_t> offsets_;  ///< of the arrays, on rank 0
  std::uint64_t checksum_ = 0;
  std::optional<Placement> of_states_;
  Conversion convert_;
};

}  // namespace tarry

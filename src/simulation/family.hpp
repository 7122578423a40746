#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/model_file.hpp"
#include "simulation/simulation.hpp"

namespace tarry::model {

/// The models of one file, in which a study sets the values of some keys. Each is what `read_model`
/// gives for `file_at` those values, and has no active parameters.
///
/// It reads a pattern in which the keys that are parameters are active, and folds that graph again
/// for each value. It binds the text again only for a key that is pinned or is no parameter, and
/// for values that the pattern does not fit. No file is read twice, and a mesh is shared out again
/// only if `domain.refine` changes.
///
/// Calls that take `values`, one for each key, are collective and may throw an `InputError`.
class Family {
 public:
  struct Key {
    std::string name;    ///< a parameter or a dotted key
    std::string origin;  ///< what messages call the place of its value
  };

  Family(ModelFile file, std::vector<Key> keys);

  [[nodiscard]] const Comm& comm() const { return file_.comm(); }
  /// As it was given, and with values. Both share the files that the family has read.
  [[nodiscard]] const ModelFile& file() const { return file_; }
  [[nodiscard]] ModelFile file_at(std::span<const double> values) const;

  /// Collective. From now on, transport that is upwinded at any corner of the box between these
  /// values is so in all members, so that results do not jump where a Péclet number passes 2.
  void settle_upwinding(std::span<const double> lows, std::span<const double> highs);

  Model model_at(std::span<const double> values);
  /// Collective. `model` is of one of its files. @throws InputError
  std::unique_ptr<Simulation> simulation_of(Model model);
  std::unique_ptr<Simulation> member(std::span<const double> values) {
    return simulation_of(model_at(values));
  }

  /// How often it has bound the text.
  [[nodiscard]] std::size_t readings() const { return readings_; }

 private:
  struct Pattern {
    Model model;
    expr::Graph graph;              ///< taken from `model`, so that copies of that are cheap
    std::vector<std::size_t> free;  ///< the key of each active parameter
    std::vector<double> values;     ///< at which it was read
  };

  [[nodiscard]] bool has_pattern_for(std::span<const double> values) const;
  void read_pattern(std::span<const double> values);

  ModelFile file_;
  std::vector<Key> keys_;
  std::vector<int> tries_;  ///< by key, how many more patterns may pin it
  std::optional<Pattern> pattern_;
  std::size_t readings_ = 0;
  std::shared_ptr<const Domain> mesh_;
  int refinements_ = 0;
  std::set<std::pair<int, int>> upwinded_;  ///< as in `Model`
};

}  // namespace tarry::model

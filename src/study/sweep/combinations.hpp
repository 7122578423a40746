#pragma once

#include <optional>
#include <string>
#include <vector>

#include "simulation/family.hpp"
#include "study/varied_key.hpp"

namespace tarry::study {

/// All combinations of the varied parameters, of which the last changes fastest.
class Combinations {
 public:
  /// @throws InputError
  Combinations(model::ModelFile file, const std::vector<ParameterRange>& ranges);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] std::vector<NamedValue> values(std::size_t index) const;
  /// The ranges in words, the same however they were spelt.
  [[nodiscard]] std::string text() const;
  /// For each parameter, how far apart the indices of its neighbouring values lie.
  [[nodiscard]] std::vector<std::size_t> strides() const;

  [[nodiscard]] const model::ModelFile& file() const { return file_; }
  /// Whether tarry chooses the cells of the rows.
  [[nodiscard]] bool asks_for_accuracy() const { return asks_for_accuracy_; }
  /// The models on the ranks of `comm`, and the values that give one combination of them.
  [[nodiscard]] model::Family family(const Comm& comm,
                                     const std::optional<model::Rung>& rung = {}) const;
  [[nodiscard]] std::vector<double> numbers(std::size_t index) const;

 private:
  model::ModelFile file_;
  std::vector<VariedKey> ranges_;
  std::size_t size_ = 1;
  bool asks_for_accuracy_ = false;
};

}  // namespace tarry::study

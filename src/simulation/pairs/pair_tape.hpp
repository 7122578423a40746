#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "expr/tape.hpp"
#include "simulation/pairs/pair_store.hpp"

namespace tarry::model {

/// A tape for parts of an integrand over a second point, and what each of its inputs is.
struct PairTape {
  enum class Kind : std::uint8_t { uniform, here, there, offset, leaf };
  struct Input {
    Kind kind;
    expr::Node node;
    std::size_t field;  ///< for the first three kinds
  };

  /// The fields that it reads are looked up in `fields`, or added.
  PairTape(expr::Graph& graph, std::span<const expr::Id> outputs, int axes,
           std::vector<expr::Id>& fields);

  expr::Tape tape;
  std::vector<Input> inputs;
  std::vector<expr::Source> sources;  ///< to be filled before each run
};

/// Evaluates expressions at every pair of points.
class PairSweep {
 public:
  /// `values` holds one output after another, each for all sources of the line.
  using Visit =
      std::function<void(std::size_t line, std::size_t target, std::span<const double> values)>;

  /// `space` must outlive it. `fields` is as for a `PairTape`.
  PairSweep(Discretisation& space, const std::vector<expr::Id>& outputs, int axes,
            std::vector<expr::Id>& fields);

  /// Collective. `fields` has the values of those.
  void run(std::span<const double* const> fields, const Visit& visit);

 private:
  /// A tape with the values behind each of its inputs.
  struct Stage {
    PairTape tape;
    std::vector<std::vector<double>> values = decltype(values)(tape.inputs.size());
    std::vector<double> results{};
    std::vector<expr::Target> targets{};
  };
  void load(Stage& stage, std::span<const double* const> fields);
  void evaluate(Stage& stage, std::size_t outputs, const PairSpace::Line& line, std::size_t target);

  Discretisation& space_;
  int axes_;
  std::size_t outputs_;
  Stage integrand_;
  std::vector<expr::Id> time_ids_;  ///< of its pair leaves, in their order
  Stage times_;
  const PairSpace* pairs_ = nullptr;
  std::vector<std::vector<std::size_t>> entries_;  ///< of each pair leaf at the sources
};

}  // namespace tarry::model

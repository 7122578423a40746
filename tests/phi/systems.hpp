#pragma once

// Operators shared among the ranks, and calls to an engine that are checked against the reference.

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "algebra/lanes.hpp"
#include "phi/reference.hpp"

namespace tarry::test {

using Values = std::vector<double>;
using Cells = std::vector<std::int64_t>;
using Ends = std::array<End, 2>;
using Unknown = BoxStructure::Unknown;

inline constexpr End dirichlet{End::Kind::dirichlet};
inline constexpr End neumann{End::Kind::neumann};
constexpr End robin(double value) { return {End::Kind::neumann, value}; }
inline constexpr std::array side_pairs{Ends{dirichlet, dirichlet},  Ends{neumann, neumann},
                                       Ends{dirichlet, neumann},    Ends{neumann, dirichlet},
                                       Ends{robin(-2), robin(0.7)}, Ends{dirichlet, robin(-1)},
                                       Ends{robin(1.5), dirichlet}};
inline constexpr double rounding = 1e-13;

Comm world();

/// Those that this processor can run.
std::vector<Width> widths();

/// An operator shared among the ranks, beside its whole matrix.
struct LinearSystem {
  Rows matrix;
  std::vector<bool> fixed;
  std::vector<std::size_t> owned;  ///< where this rank's entries lie in a whole state
  Operator linear{world(), 0, {}, {}, {}};
};

/// Divides the rows among the ranks but the first `idle` ones.
LinearSystem matrix_system(Rows matrix, int idle = 0);

/// A negative count of cells makes the axis periodic.
Layout grid(const Cells& cells);

/// Shares the box by halving it among the ranks again and again, along `cuts` in turn. A cut of -1
/// leaves the lower ranks with nothing.
LinearSystem box_system(BoxStructure structure, const std::vector<int>& cuts);

Unknown diffusing(int dimension, const Ends& ends);

/// Central differences for u'' - speed u' + growth u at unit spacing, on a ring or between walls.
Rows drift(std::size_t n, double diffusion, double speed, double growth, bool ring);

std::unique_ptr<PhiEngine> engine_for(const LinearSystem& system, const std::string& settings = "");

/// The arguments of a call, with whole states in place of modes.
struct Call {
  enum class Out { apart, base, first_term };
  double h = 0;
  double tolerance = 0;
  Out out = Out::apart;
  std::vector<Values> states;
  std::vector<PhiTerm> terms;
  Values base;

  void add(const PerPhi& weights, Values state) {
    states.push_back(std::move(state));
    terms.push_back({weights, states.back().data()});
  }
};

Values noise(std::size_t n, unsigned seed, double size = 1);

/// Rough inputs, with weights that let every phi-function show in the result.
Call rough_call(const LinearSystem& system, double h, double tolerance = 0, double size = 1);

/// This rank's share of a whole state, whose Dirichlet entries an engine must not read.
Values modes_of(PhiEngine& engine, const LinearSystem& system, const Values& whole);

/// This rank's entries of the result.
Values outcome(PhiEngine& engine, const LinearSystem& system, const Call& call);

Values expected(const LinearSystem& system, const Call& call);

/// The root mean square error in multiples of `unit`.
double error(const LinearSystem& system, const Values& state, const Values& exact, double unit = 1);
double error(PhiEngine& engine, const LinearSystem& system, const Call& call, const Values& exact,
             double unit = 1);

double error(const LinearSystem& system, const Call& call, const std::string& settings = "");

/// The number that precedes `what` in the engine's description.
int counted(const PhiEngine& engine, const std::string& what);

}  // namespace tarry::test

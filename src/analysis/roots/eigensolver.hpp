#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "analysis/roots/resolvent.hpp"

namespace tarry {

/// Finds the largest eigenvalues of a `Resolvent`. Calls are collective, and give nothing if its
/// shift is a root.
class Eigensolver {
 public:
  static constexpr double default_tolerance = 1e-10;
  /// By then all that can pass at the loosest residual have done so.
  static constexpr int most_rounds = 40;

  /// The relative residual at which a value passes, in a round that counts from 1.
  using Allowance = std::function<double(Complex value, int round, double tolerance)>;
  struct Eigenvalue {
    Complex value;
    double allowed;  ///< when it passed
  };
  struct Found {
    std::vector<Eigenvalue> eigenvalues;  ///< largest first
    bool has_all = false;
  };
  /// The resolvent applied to an eigenvector. That damps the errors which a stiff operator would
  /// amplify in a root's residual.
  struct Image {
    Mode present;  ///< zero if the eigenvalue stands for no root
    double residual;
  };

  virtual ~Eigensolver() = default;
  virtual std::optional<Found> solve(const Allowance& allowed) = 0;
  virtual std::optional<Image> image_of(std::size_t index) = 0;
};

// For both, `system` and `resolvent` must outlive the solver. They throw an `InputError` if its
// vectors do not fit in memory.

/// SLEPc's, on whole vectors, with the options under `prefix`.
std::unique_ptr<Eigensolver> make_slepc_eigensolver(const DelaySystem& system, Resolvent& resolvent,
                                                    int wanted, const char* prefix);
/// Krylov-Schur on coordinates in a `SharedBasis`, for far fewer eigenvalues than a state has
/// entries.
std::unique_ptr<Eigensolver> make_compact_eigensolver(const DelaySystem& system,
                                                      Resolvent& resolvent, int wanted);

}  // namespace tarry

#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "algebra/lagrange.hpp"
#include "algebra/matrix_product.hpp"
#include "phi/engine.hpp"
#include "phi/traffic.hpp"
#include "steppers/exponential/stand_in.hpp"
#include "steppers/stepper.hpp"

namespace tarry {

class MatrixProduct;

/// The operator L that an exponential method integrates exactly, with its engine.
class Exponent {
 public:
  enum class Kind : std::uint8_t {
    linear,    ///< A, or a stand-in for a diffusion that varies
    jacobian,  ///< dF/du at the start of each step
    zero,      ///< which makes the method a classical one
  };

  /// @throws InputError if the engine that the options ask for cannot serve.
  Exponent(const StepperSetup& setup, Kind kind);
  ~Exponent();

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] const Comm& comm() const { return operator_.comm; }
  [[nodiscard]] double work_states() const { return choice_.work_states; }
  [[nodiscard]] std::string engine_name() const {
    return kind_ == Kind::zero ? "none" : choice_.name;
  }
  [[nodiscard]] std::string describe() const;

  /// At a restart, before `follow`: decides on the stand-in.
  void reconsider(Step& step);
  /// Writes or reads that decision, likewise. Returns false if it cannot be kept.
  bool transfer_stand_in(const Archive& archive);
  /// Null unless that is L. The remainder is then F, of which the caller must take L u in modes.
  [[nodiscard]] StandIn* stand_in() const {
    return use_ == Use::stand_in ? stand_in_.get() : nullptr;
  }

  /// Takes the engine that suits the ground and the balance of `step`. Returns whether its modes
  /// are others than before.
  bool follow(Step& step);
  [[nodiscard]] bool has_transform() const;
  /// As `PhiEngine::work`, over all its engines.
  [[nodiscard]] double work() const { return earlier_work_ + (engine_ ? engine_->work() : 0); }

  /// Made at the first call, which for a Jacobian must follow `linearise`.
  PhiEngine& engine();
  /// Writes or reads what the engine has learnt, unless that was another engine.
  void transfer(const Archive& archive);
  /// Writes or reads vectors of modes. `scratch` is a state.
  void transfer_modes(const Archive& archive, const Archive::Arrays& modes,
                      std::span<double> scratch);
  [[nodiscard]] bool has_own_modes() const { return choice_.has_own_modes; }
  /// F - L u.
  void remainder(Step& step, double t, std::span<const double> u, std::span<double> out);

  // Only for a Jacobian.
  void linearise(Step& step);
  /// Adds factor * L * u to `sum`.
  void add_product(double factor, std::span<const double> u, std::span<double> sum);

 private:
  enum class Use : std::uint8_t { first_choice, local_engine, stand_in };

  void drop_engine();
  [[nodiscard]] bool transforms_operator() const;

  Kind kind_;
  Options& options_;
  Operator operator_;
  phi::Spread spread_;
  _p_Mat* jacobian_ = nullptr;
  struct Products;
  std::unique_ptr<Products> products_;  ///< in place of a Jacobian that can only precondition
  EngineChoice first_choice_;
  EngineChoice choice_;
  std::unique_ptr<StandIn> stand_in_;
  bool takes_stand_in_ = false;
  Use use_ = Use::first_choice;
  std::vector<double> units_;
  std::optional<Balance> balance_;  ///< by those, until the engine takes it
  double earlier_work_ = 0;
  std::unique_ptr<PhiEngine> engine_;
  std::unique_ptr<MatrixProduct> product_;
};

/// The part of u after `steps` * h that comes from a forcing polynomial(r / h) * modes.
PhiTerm integrated(const Coefficients& polynomial, const double* modes, double h, double steps);

}  // namespace tarry

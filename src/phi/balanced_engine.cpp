#include "phi/balanced_engine.hpp"

#include <utility>
#include <vector>

#include "algebra/combine.hpp"
#include "algebra/matrix_rows.hpp"
#include "algebra/operator.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

class BalancedEngine final : public PhiEngine {
 public:
  BalancedEngine(const EngineChoice& choice, const Operator& linear, Options& options,
                 Balance balance)
      : linear_(linear),
        balanced_(linear),
        balance_(std::move(balance)),
        result_(linear.local_size) {
    check(MatDuplicate(linear.matrix(), MAT_COPY_VALUES, matrix_.out()));
    balance_.apply(matrix_.get());
    balanced_.matrix = [this] { return matrix_.get(); };
    inner_ = make_engine(choice, balanced_, options);
  }

  [[nodiscard]] std::size_t size() const override { return inner_->size(); }

  void apply(double h, std::span<const PhiTerm> terms, const double* base, std::span<double> out,
             double tolerance) override {
    terms_.assign(terms.begin(), terms.end());
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      if (inputs_.size() == i) inputs_.emplace_back(size());
      balance_.divide(terms[i].modes, inputs_[i].data());
      terms_[i].modes = inputs_[i].data();
    }
    inner_->apply(h, terms_, nullptr, result_, tolerance);
    balance_.multiply(result_.data(), result_.data());
    const std::array parts{Scaled{1, result_.data()}, Scaled{1, base}};
    combine({parts.data(), base != nullptr ? 2U : 1U}, out.data(), size());
  }

  void update() override {
    check(MatCopy(linear_.matrix(), matrix_.get(), SAME_NONZERO_PATTERN));
    balance_.apply(matrix_.get());
    inner_->update();
  }

  void limit_work(double work) override { inner_->limit_work(work); }
  void transfer(const Archive& archive) override { inner_->transfer(archive); }
  [[nodiscard]] double work() const override { return inner_->work(); }
  [[nodiscard]] std::string describe() const override {
    return inner_->describe() + "\n  in units that balance the unknowns";
  }

 private:
  const Operator& linear_;
  Operator balanced_;
  Balance balance_;
  Owned<Mat> matrix_;
  std::unique_ptr<PhiEngine> inner_;
  std::vector<PhiTerm> terms_;
  std::vector<Array> inputs_;
  Array result_;
};

}  // namespace

std::unique_ptr<PhiEngine> make_balanced_engine(const EngineChoice& choice, const Operator& linear,
                                                Options& options, Balance balance) {
  // A matrix that shows no entries cannot be copied either.
  if (!linear.matrix || !has_entries(linear.matrix())) return make_engine(choice, linear, options);
  return std::make_unique<BalancedEngine>(choice, linear, options, std::move(balance));
}

}  // namespace tarry

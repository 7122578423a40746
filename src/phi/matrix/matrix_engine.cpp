#include "phi/matrix/matrix_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/combine.hpp"
#include "core/archive.hpp"
#include "core/log.hpp"
#include "phi/krylov/krylov_engine.hpp"

namespace tarry::phi {

MatrixEngine::MatrixEngine(const Operator& linear, Options& options, Scales scales)
    : linear_(linear),
      global_size_(linear.comm.sum(static_cast<double>(linear.local_size))),
      options_(options),
      scales_(scales),
      result_(linear.local_size) {}

MatrixEngine::Call MatrixEngine::gather(double h, std::span<const PhiTerm> terms,
                                        double tolerance) {
  Call call{.h = h};
  for (const PhiTerm& term : terms) {
    for (int j = 0; j <= max_phi; ++j)
      call.degree = term.weights[j] != 0 ? std::max(call.degree, j) : call.degree;
  }
  const PhiTerm* last = nullptr;  // whose modes b[j - 1] are
  double squares = 0;
  for (int j = 0; j <= call.degree; ++j) {
    parts_.clear();
    const PhiTerm* only = terms.data();
    for (const PhiTerm& term : terms) {
      if (term.weights[j] == 0) continue;
      parts_.push_back({term.weights[j], term.modes});
      only = &term;
    }
    if (parts_.size() > 1 || terms.empty() || scales_ == Scales::are_one) only = nullptr;
    if (only == nullptr) {
      if (b_[j].data() == nullptr) b_[j] = Array(size());
      combine(parts_, b_[j].data(), size());
    }
    call.b[j] = only != nullptr ? only->modes : b_[j].data();
    call.scales[j] = only != nullptr ? only->weights[j] : 1;
    call.begins_vector[j] = only == nullptr || only != last;
    last = only;
    if (call.begins_vector[j]) squares = dot(call.b[j], call.b[j], size());
    call.sizes[j] = call.scales[j] * call.scales[j] * squares;
  }
  linear_.comm.sum(call.sizes);
  double effect = 0;
  double factorial = 1;
  for (int j = 0; j <= call.degree; factorial *= ++j) {
    call.sizes[j] = std::sqrt(call.sizes[j] / global_size_);
    call.largest = std::max(call.largest, call.sizes[j]);
    effect += call.sizes[j] / factorial;
  }
  // As parts of the result: rounding, and the loosest at which an estimate of the error holds.
  constexpr double tightest = 2e-14;
  constexpr double loosest = 1e-2;
  call.tolerance = std::clamp(tolerance, tightest * effect, loosest * effect);
  // Krylov copes with input that is not finite, or whose squares leave the range of a double.
  constexpr double least_effect = 1e-145;
  constexpr double most_effect = 1e145;
  if (!(effect > least_effect && effect < most_effect && h > 0)) call.largest = 0;
  return call;
}

void MatrixEngine::apply(double h, std::span<const PhiTerm> terms, const double* base,
                         std::span<double> out, double tolerance) {
  ++calls_;
  if (linear_.matrix) {
    const Timed timed(Event::phi);
    if (!std::exchange(is_prepared_, true)) prepare(linear_.matrix());
    const Call call = gather(h, terms, tolerance);
    if (call.largest > 0 && solve(call, result_)) {
      const std::array parts{Scaled{1, result_.data()}, Scaled{1, base}};
      return combine({parts.data(), base != nullptr ? 2U : 1U}, out.data(), size());
    }
    fallbacks_ += call.largest > 0 ? 1 : 0;
  }
  if (!fallback_) fallback_ = make_krylov(linear_, options_);
  fallback_->limit_work(most_work_);
  fallback_->apply(h, terms, base, out, tolerance);
}

void MatrixEngine::transfer(const Archive& archive) {
  archive.require_version("matrix_engine", 1);
  bool has_fallen_back = fallback_ != nullptr;
  archive.value("has_fallen_back", has_fallen_back);
  if (!has_fallen_back) return;
  if (!fallback_) fallback_ = make_krylov(linear_, options_);
  fallback_->transfer(archive);
}

std::string MatrixEngine::describe() const {
  std::string text = fmt::format("{} calls; {}", calls_, summary());
  if (fallbacks_ > 0)
    text += fmt::format("\n  {} lay outside its safe range, and went to {}", fallbacks_,
                        fallback_->describe());
  return text;
}

}  // namespace tarry::phi

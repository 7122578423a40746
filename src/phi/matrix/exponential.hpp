#pragma once

#include <Eigen/Core>

namespace tarry::phi {

/// Scaling and squaring on exp(M) - I. Unlike Eigen's exp(), which squares exp(M), this keeps the
/// slow modes of a stiff matrix accurate.
Eigen::MatrixXd exponential(Eigen::MatrixXd matrix);

}  // namespace tarry::phi

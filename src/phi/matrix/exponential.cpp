#include "phi/matrix/exponential.hpp"

#include <algorithm>
#include <cmath>

namespace tarry::phi {

Eigen::MatrixXd exponential(Eigen::MatrixXd matrix) {
  const double norm = matrix.cwiseAbs().colwise().sum().maxCoeff();
  const int squarings = norm > 0 && std::isfinite(norm) ? std::max(std::ilogb(norm) + 4, 0) : 0;
  matrix *= std::ldexp(1.0, -squarings);
  // Ten terms reach rounding at a norm of 1/8.
  constexpr int terms = 10;
  Eigen::MatrixXd sum = matrix / terms;
  Eigen::MatrixXd product;
  for (int k = terms - 1; k > 0; --k) {
    product.noalias() = matrix * sum;
    sum = (matrix + product) / k;
  }
  for (int i = 0; i < squarings; ++i) {
    product.noalias() = sum * sum;
    sum = 2 * sum + product;
  }
  sum.diagonal().array() += 1;
  return sum;
}

}  // namespace tarry::phi

// What the headers of another release would leave in a plug-in.

#include <array>

extern "C" const int* tarry_plugin() {
  static const std::array version{0, 999};
  return version.data();
}

// Builds only with the parts of C++20 that standard libraries were the last to get.

#include <charconv>
#include <ranges>
#include <string_view>

int main() {
  const std::string_view text = "1";
  double number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return (text | std::views::reverse).empty() ? 1 : 0;
}

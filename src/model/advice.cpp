#include "model/advice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "expr/op.hpp"

namespace tarry::model {
namespace {

constexpr std::size_t none = std::string_view::npos;

/// Words of other languages, each between spaces, and what serves for them here.
struct Hint {
  std::string_view words;
  std::string_view advice;
};

std::string hint_for(std::string_view word, std::span<const Hint> hints) {
  for (const auto [words, advice] : hints) {
    if (words.find(fmt::format(" {} ", word)) != none) return fmt::format("; {}", advice);
  }
  return "";
}

constexpr auto name_hints = std::to_array<Hint>({
    {" x y z ", "the model's [domain] has no such axis"},
    {" π Pi PI ", "write pi"},
    {" e ", "write exp(...), or give e under [parameters]"},
    {" inf Inf infinity ", "numbers must be finite"},
    {" time ", "the time is t"},
    {" true false ", "write 1 or 0"},
    {" i im ", "the imaginary unit is 1i"},
    {" dW xi noise ", "give noise in time under [noise]; random(seed) is fixed in time"},
});

constexpr auto call_hints = std::to_array<Hint>({
    {" pow power ", "write a^b"},
    {" Δ laplace laplacian del2 ", "write lap(...)"},
    {" H step ", "write heaviside(...)"},
    {" ifelse where piecewise ", "write if(c, a, b)"},
    {" delay lag past ", "write u(t - tau)"},
    {" int quad integrate ", "write integral(...)"},
    {" dt der ddt diff ", "for a slope in space write dx(...), and for a neutral term u'(t - tau)"},
    {" rand randn noise ", "give noise in time under [noise]; random(seed) is fixed in time"},
    {" re im Re Im angle ", "write real(...), imag(...) or arg(...)"},
    {" upwind ", "write dx(...), which is upwinded where it needs to be; see domain.upwind"},
    {" conv convolve ", "write a convolution as integral(K(distance(p))*u(x = p), p = x)"},
});

constexpr auto key_hints = std::to_array<Hint>({
    {" event dose doses ", "give each event or dose a table [events.NAME]"},
    {" noise ", "noise has a table of its own, [noise]"},
    {" constraint constraints elliptic ",
     "an equation with no time derivative goes in [algebraic]"},
    {" complex ", "complex = [\"A\"] stands above the first table"},
    {" sensitivity sensitivities ", "sensitivities are not supported"},
    {" robin ", "write a Robin condition as neumann = \"-2*(u - 1)\""},
    {" flux ", "a flux is a condition on a side, as in left = { flux = 1 }"},
});

/// "ru" as "r*u".
std::string as_product(const std::string& name, const std::vector<std::string>& sorted) {
  for (std::size_t cut = 1; cut < name.size() && name.size() <= limits::key_bytes; ++cut) {
    if (std::ranges::binary_search(sorted, name.substr(0, cut)) &&
        std::ranges::binary_search(sorted, name.substr(cut)))
      return name.substr(0, cut) + '*' + name.substr(cut);
  }
  return "";
}

/// Letters such as µ and μ look the same, so their codes are shown.
std::string first_wide_code(std::string_view name) {
  const auto wide = std::ranges::find_if(name, [](unsigned char c) { return c >= 0x80; });
  if (wide == name.end()) return "";
  return fmt::format(" (it has U+{:04X})", unsigned{first_character({wide, name.end()}).code});
}

}  // namespace

std::string advice_on_name(const std::string& name, bool is_call, std::vector<std::string> known) {
  std::string hint = is_call ? hint_for(name, call_hints) : hint_for(name, name_hints);
  if (!hint.empty()) return hint;
  if (is_call) {
    for (const expr::Function& function : expr::functions()) known.emplace_back(function.name);
  }
  std::ranges::sort(known);
  const auto is_known = [&](const std::string& part) {
    return std::ranges::binary_search(known, part);
  };
  if (const std::string product = as_product(name, known); !product.empty()) {
    const std::string near = nearest(name, known);
    return fmt::format("; did you mean '{}'{}?", product, near.empty() ? "" : " or '" + near + "'");
  }
  constexpr std::string_view delta = "Δ";
  if (name.starts_with(delta) && is_known(name.substr(delta.size())))
    return fmt::format("; write lap({})", name.substr(delta.size()));
  if (const std::size_t mark = name.rfind('_'); mark != none && is_known(name.substr(0, mark))) {
    const std::string axes = name.substr(mark + 1);
    if (std::string_view(" x y z xx yy zz ").find(' ' + axes + ' ') != none)
      return fmt::format("; for a derivative write d{}({})", axes, name.substr(0, mark));
  }
  return first_wide_code(name) + suggestion(name, known);
}

std::string advice_on_key(std::string_view key, std::span<const std::string> known) {
  const std::string hint = hint_for(key, key_hints);
  return hint.empty() ? suggestion(key, known) : hint;
}

std::string_view advice_on_line(std::string_view line, std::string_view complaint,
                                std::size_t column) {
  if (complaint.find("redefine") != none) return "";
  if (line.find('\\') != none)
    return "; a \\ in quotes begins an escape, so write a name without it and a path with /";
  const std::size_t equals = line.find('=');
  const std::string_view key = trimmed(line.substr(0, equals));
  if (key.starts_with("//") || key.find_first_of(";%!") == 0) return "; a comment begins with #";
  if (key.starts_with("```")) return "; remove the ``` lines that came with the pasted text";
  if (equals == none) {
    return key.find_first_of("+-*/") == 0 ? "; text over several lines needs \"\"\" at both ends"
                                          : "";
  }
  if (key.find_first_of("'/(") != none && key.find_first_of("'\"") != 0)
    return "; left of '=' stands a name alone, as u does for du/dt";
  const std::string_view value = trimmed(line.substr(equals + 1));
  if (value.empty() || column <= equals) return "";
  if (value.starts_with('"') && std::ranges::count(value, '"') == 1)
    return "; close the quotes, or put \"\"\" at both ends of text over several lines";
  if (value.ends_with(';') || value.ends_with(','))
    return "; nothing but a line end follows a value";
  if (value.find_first_of("'\"") == 0) return "";
  if (case_folded(value) == "true" || case_folded(value) == "false") return "; write true or false";
  return "; an expression or a word needs quotes, and a number the form 0.5 or 1e-3";
}

}  // namespace tarry::model

#include "core/options.hpp"

#include <petscsys.h>

#include <tarry/error.hpp>

#include "support/thrown.hpp"

namespace tarry::test {

TEST(Options, TheCommandLineOutranksOwnOptionsUnderEitherName) {
  Options options;
  options.set_prefix("outranked_");
  options.insert("-ts_dt 0.1 -ts_view -shift -2");
  EXPECT_EQ(options.take({"-ts_dt", "-ts_time_step"})->number(), 0.1);
  PetscOptionsSetValue(nullptr, "-outranked_ts_time_step", "0.5");
  EXPECT_EQ(options.take({"-ts_dt", "-ts_time_step"})->number(), 0.5);
  EXPECT_TRUE(options.take_flag("-ts_view"));
  ASSERT_EQ(options.unused().size(), 1U);
  EXPECT_EQ(options.unused()[0].number(), -2);
}

TEST(Options, TakingOneChangesNothingThatAnotherRunSees) {
  Options first;
  first.set_prefix("shared_");
  first.insert("-ts_order 3");
  PetscOptionsSetValue(nullptr, "-shared_ts_rtol", "0.25");
  Options second = first;
  EXPECT_EQ(first.take("-ts_order")->number(), 3);
  EXPECT_EQ(first.take("-ts_rtol")->number(), 0.25);
  first.forward();
  EXPECT_TRUE(first.unused().empty());
  EXPECT_FALSE(first.has_forwarded());

  EXPECT_EQ(second.unused().size(), 1U);
  EXPECT_TRUE(second.known_names().empty());
  EXPECT_TRUE(second.taken_from_command_line().empty());
  second.forward();
  EXPECT_TRUE(second.has_forwarded());
  EXPECT_EQ(second.take("-ts_rtol")->number(), 0.25);
}

TEST(Options, ABadValueIsNamedWithItsPlace) {
  const Setting order{"-ts_order", "9", "order", "m.toml:4"};
  EXPECT_EQ(thrown<InputError>([&] { static_cast<void>(order.whole(1, 7)); }),
            "m.toml:4: order must be a whole number from 1 to 7, not 9");
  for (const char* value : {"1e-8x", "nan", "1,5", "0", "-1", ""}) {
    EXPECT_THROW(static_cast<void>(Setting{"-a", value, "-a", ""}.positive()), InputError) << value;
  }
  EXPECT_EQ((Setting{"-a", "+2", "-a", ""}.number()), 2);
  EXPECT_THROW(static_cast<void>(Setting{"-a", "+-2", "-a", ""}.number()), InputError);
  EXPECT_THROW(Options().insert("ts_type expadams"), InputError);
}

}  // namespace tarry::test

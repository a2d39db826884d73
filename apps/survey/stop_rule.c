#include "survey/stop_rule.h"

/* As multiples of the looks that an estimate needs at all, which are 30. Under twice that, an
 * interval's own width is unsure, and stopping at the first narrow one would pick the lucky ones.
 * From 200 on, its width is mostly the model's and the doubts', which walking does not shrink. */
static const double LEAST_LOOKS = 2, MOST_LOOKS = 200 / 30.0;

/* Of the loss's interval, as far as the walk can narrow it: the calibration's part stays, whatever
 * the looks. L = 1 + x, with x in inverse proportion to the SIR. Infinite if an end is open. */
static double walk_width_db(const roomtail_guard *guard)
{
    roomtail_interval sir = guard->sir_ci_db;
    if (!isfinite(guard->l_delay_db + guard->sir_db + sir.low))
        return isnan(guard->l_delay_ci_db.high) ? INFINITY : guard->l_delay_ci_db.high;
    double excess = pow(10, guard->l_delay_db / 10) - 1;
    double most = excess * pow(10, (guard->sir_db - sir.low) / 10);
    double least = isnan(sir.high) ? 0 : excess * pow(10, (guard->sir_db - sir.high) / 10);
    return 10 * log10((1 + most) / (1 + least));
}

walk_progress stop_rule_judge(const roomtail_estimate *estimate, double within_db)
{
    if (!(estimate->looks > 0 && estimate->looks_needed > 0))
        return (walk_progress){0};
    /* The width falls with the root of the looks. */
    double too_wide = walk_width_db(judged_guard(estimate)) / (2 * within_db);
    double looks = estimate->looks / estimate->looks_needed;
    double goal = fmin(fmax(looks * too_wide * too_wide, LEAST_LOOKS), MOST_LOOKS);
    return (walk_progress){fmin(looks / goal, 1), too_wide <= 1 ? ENDING_NARROW : ENDING_LOOKS};
}

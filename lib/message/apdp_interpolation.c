/* A profile between its points, for plots whose axis cannot follow `start_ns`. */
#include <roomtail/estimate.h>

#include <math.h>

double roomtail_apdp_at(const roomtail_apdp *apdp, const float *curve_db, double delay_ns)
{
    double place = (delay_ns - apdp->start_ns) / apdp->step_ns;
    if (!(place >= 0 && place <= ROOMTAIL_APDP_POINTS - 1))
        return NAN;
    int below = (int)place;
    double share = place - below;
    return share == 0 ? curve_db[below]
                      : (1 - share) * curve_db[below] + share * curve_db[below + 1];
}

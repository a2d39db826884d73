/* The model's closed forms and derivatives, against sums over paths and finite differences. */
#include "support/unit.h"

#include "base/solve.h"
#include "fit/likelihood.h"
#include "support/twins/twins.h"

static rt_sample_covariance measured;
static rt_likelihood likelihood;
static const double NO_DISPERSION[RT_PARTS] = {1, 1};

static rt_model a_room(const rt_csd_table *csd)
{
    rt_model model = {.csd = csd, .echo_count = 1, .windows = {1400, 600, 0, 0}};
    rt_model_set_knots(&model, 1000);
    for (int n = 0; n < model.knot_count; n++)
        model.p[RT_KNOT + n] = -6 - model.knot_ns[n] / 140 + 0.3 * sin(n);
    model.p[RT_ONSET] = -rt_csd_earliest_ns(csd) + 7;
    model.p[RT_FLOOR] = log(1e-4);
    model.p[RT_DIRECT] = log(0.1);
    model.p[RT_GROWTH] = -INFINITY; /* it is only in the priors, and past the last knot */
    model.p[RT_RISE] = log(25);
    for (int n = RT_SHARE; n < RT_ECHO; n++)
        model.p[n] = 0.3 * cos(n * n);
    model.p[RT_ECHO] = log(0.003);
    model.p[RT_ECHO + 1] = 910;
    return model;
}

static void the_covariance_is_the_sum_over_the_rooms_paths(UNUSED void **state)
{
    const double step_ns = 0.25;
    rt_model model = a_room(&rt_csd_tables[4]);
    model.windows.training_reach_ns = INFINITY;
    double complex lags[RT_BINS] = {1e-4};
    double shares[RT_MOST_CHAINS];
    rt_model_shares(&model, shares);
    for (int c = 0; c < 3; c++) {
        double first_ns = model.p[RT_ONSET] - 100 * c;
        rt_add_path(lags, 0.1 * shares[c], first_ns);
        rt_add_path(lags, 0.003 * shares[c], first_ns + 910);
        for (int n = 0; n < 20000; n++) {
            double delay_ns = (n + 0.5) * step_ns;
            double power = exp(rt_model_log_density(&model, delay_ns)) * -expm1(-delay_ns / 25);
            rt_add_path(lags, power * step_ns * shares[c], first_ns + delay_ns);
        }
    }
    rt_model_covariance expected;
    rt_model_evaluate(&model, &expected, NULL);
    for (int m = 0; m < RT_BINS; m++)
        assert_near(cabs(expected.lags[m] - lags[m]), 0, 1e-5);
}

/* As if endless looks had come from this model. */
static void measure(const rt_model *model)
{
    rt_model_covariance expected;
    measured.looks = 100;
    measured.floor = 3e-6;
    rt_model_evaluate(model, &expected, NULL);
    rt_likelihood_free(&likelihood);
    assert_true(rt_likelihood_init(&likelihood, NULL));
    for (int a = 0; a < RT_BINS; a++)
        for (int b = 0; b < RT_BINS; b++)
            measured.rows[a].at[b] = rt_covariance_at(&expected, a, b);
    for (int j = 0; j < RT_CELLS; j++) {
        double complex power = 0;
        for (int a = 0; a < RT_BINS; a++)
            for (int b = 0; b < RT_BINS; b++)
                power += rt_hann(a) * rt_hann(b) * rt_covariance_at(&expected, a, b) *
                         cexp(I * RT_BEAT * (a - b) * rt_cell_ns(j));
        measured.profile[j] = creal(power);
        measured.distortion[j] = 1e-6;
    }
    rt_likelihood_set(&likelihood, &measured, &expected, NULL);
}

static double chi_square(const rt_model *model)
{
    double residuals[RT_TERMS], sum = 0;
    rt_likelihood_residuals(&likelihood, model, NO_DISPERSION, residuals, NULL, 0);
    for (int n = 0; n < RT_TERMS; n++)
        sum += residuals[n] * residuals[n];
    return sum;
}

/* The profile alone cannot tell two direct paths that keep their phases from two that do not. */
static void
the_true_model_leaves_nothing_and_one_without_its_phases_leaves_much(UNUSED void **state)
{
    rt_model model = a_room(&rt_csd_tables[1]);
    model.p[RT_FIELD] = model.p[RT_FIELD + 2] = 0.4;
    measure(&model);
    assert_near(chi_square(&model), 0, 0.01);
    model.p[RT_FIELD + 2] *= -1;
    model.p[RT_FIELD + 3] *= -1;
    assert_true(chi_square(&model) > 1000);
}

static void each_derivative_is_the_residuals_slope(UNUSED void **state)
{
    static double columns[RT_PARAMETERS][RT_TERMS];
    for (int csd = 0; csd < RT_CSD_TABLES; csd += 3) {
        rt_model model = a_room(&rt_csd_tables[csd]);
        model.windows.training_reach_ns = INFINITY; /* its slope in the onset is left out */
        model.ray_count = csd == 3 ? 20 : 0;
        for (int r = 0; r < model.ray_count; r++)
            model.p[RT_RAY + r] = -4 - r / 5.0 + sin(r);
        measure(&model);
        model.p[RT_KNOT + 5] += 0.4;
        double residuals[RT_TERMS], up[RT_TERMS], down[RT_TERMS];
        rt_likelihood_residuals(&likelihood, &model, NO_DISPERSION, residuals, columns[0],
                                RT_TERMS);
        for (int parameter = 0, column = 0; parameter < RT_PARAMETERS; parameter++) {
            if (!rt_model_has(&model, parameter))
                continue;
            bool of_line = parameter >= RT_RISE && parameter < RT_SHARE;
            if (parameter == RT_GROWTH || (of_line && model.ray_count)) { /* only in the priors */
                column++;
                continue;
            }
            const double step = parameter == RT_ONSET || parameter == RT_ECHO + 1 ? 0.1 : 0.003;
            rt_model moved = model;
            moved.p[parameter] += step;
            rt_likelihood_residuals(&likelihood, &moved, NO_DISPERSION, up, NULL, 0);
            moved.p[parameter] -= 2 * step;
            rt_likelihood_residuals(&likelihood, &moved, NO_DISPERSION, down, NULL, 0);
            double error = 0, size = 0;
            for (int n = 0; n < RT_TERMS; n++) {
                error += pow((up[n] - down[n]) / (2 * step) - columns[column][n], 2);
                size += pow(columns[column][n], 2);
            }
            assert_near(sqrt(error / size), 0, 0.01);
            column++;
        }
    }
}

static void the_sums_of_rows_are_those_of_their_twin(UNUSED void **state)
{
    enum {
        COUNT = 7,
        SETS = 3, /* a pair, and one alone */
        LENGTH = 2 * RT_STRIP
    };
    double rows[COUNT * LENGTH], ours[SETS * LENGTH], theirs[SETS * LENGTH];
    const double *weights[SETS] = {rows + 3, rows + 50, rows + 20};
    for (int n = 0; n < COUNT * LENGTH; n++)
        rows[n] = sin(n * n);
    rt_sum_rows(weights, SETS, rows, COUNT, LENGTH, ours);
    twin_sum_rows(weights, SETS, rows, COUNT, LENGTH, theirs);
    for (int n = 0; n < SETS * LENGTH; n++)
        assert_near(ours[n], theirs[n], 1e-12);
}

static void a_matrix_that_is_not_positive_definite_is_refused(UNUSED void **state)
{
    double real[] = {4, 2, 2, 10}, values[] = {8, 22}, bad_real[] = {1, 2, 2, 1};
    assert_true(rt_cholesky_real(real, 2));
    rt_solve_real(real, 2, false, values);
    rt_solve_real(real, 2, true, values);
    assert_near(values[0], 1, 1e-9);
    assert_near(values[1], 2, 1e-9);
    assert_false(rt_cholesky_real(bad_real, 2));
    for (int n = 0; n < 2; n++) {
        double complex bad[] = {1, 0, n ? NAN : 2 * I, 1};
        assert_false(rt_cholesky(bad, 2));
        assert_true(bad[0] == 1 && bad[2] == 0 && bad[3] == 1);
    }
}

static void inner_products_at_odd_sizes_are_the_plain_ones(UNUSED void **state)
{
    double rows[7 * 13], products[7];
    for (int n = 0; n < RT_COUNT(rows); n++)
        rows[n] = sin(n * n);
    rt_dot_rows(rows + 1, rows, 7, 11, 13, products);
    for (int row = 0; row < 7; row++) {
        for (int n = 0; n < 11; n++)
            products[row] -= rows[1 + n] * rows[13 * row + n];
        assert_near(products[row], 0, 1e-12);
    }
    for (int count = 4; count <= 7; count++) {
        double square[7 * 7];
        rt_gram(rows, count, 11, 13, square);
        for (int a = 0; a < count; a++) {
            rt_dot_rows(rows + 13 * a, rows, a + 1, 11, 13, products);
            for (int b = 0; b <= a; b++)
                assert_near(square[a * count + b], products[b], 1e-12);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_covariance_is_the_sum_over_the_rooms_paths),
        cmocka_unit_test(the_true_model_leaves_nothing_and_one_without_its_phases_leaves_much),
        cmocka_unit_test(each_derivative_is_the_residuals_slope),
        cmocka_unit_test(the_sums_of_rows_are_those_of_their_twin),
        cmocka_unit_test(a_matrix_that_is_not_positive_definite_is_refused),
        cmocka_unit_test(inner_products_at_odd_sizes_are_the_plain_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

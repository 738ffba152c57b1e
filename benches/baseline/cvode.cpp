// The stiff problems of the benchmark `stiff` by CVODE's BDF, with exact Jacobians and dense factors.
//
//     cvode NAME ERROR REFERENCE...
//
// For each of several absolute tolerances it finds the loosest relative one that meets ERROR in every
// component. It prints the best seconds of a time loop among those.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>
#include <vector>

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

using Clock = std::chrono::steady_clock;

struct Problem {
    std::vector<double> start;
    double end;
    void (*rate)(const double *y, double *f);
    // The derivative of rate i by field k is j[k][i]. All are zero at first.
    void (*jacobian)(const double *y, double **j);
};

static const std::map<std::string, Problem> PROBLEMS = {
    {"robertson",
     {{1, 0, 0}, 1e11,
      [](const double *y, double *f) {
          f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2], f[2] = 3e7 * y[1] * y[1], f[1] = -f[0] - f[2];
      },
      [](const double *y, double **j) {
          j[0][0] = -0.04, j[1][0] = 1e4 * y[2], j[2][0] = 1e4 * y[1], j[1][2] = 6e7 * y[1];
          for (int k = 0; k < 3; k++) j[k][1] = -j[k][0] - j[k][2];
      }}},
    {"hires",
     {{1, 0, 0, 0, 0, 0, 0, 0.0057}, 321.8122,
      [](const double *y, double *f) {
          f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
          f[1] = 1.71 * y[0] - 8.75 * y[1];
          f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
          f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
          f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
          f[5] = -280 * y[5] * y[7] + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
          f[6] = 280 * y[5] * y[7] - 1.81 * y[6], f[7] = -f[6];
      },
      [](const double *y, double **j) {
          j[0][0] = -1.71, j[1][0] = 0.43, j[2][0] = 8.32, j[0][1] = 1.71, j[1][1] = -8.75;
          j[2][2] = -10.03, j[3][2] = 0.43, j[4][2] = 0.035, j[1][3] = 8.32, j[2][3] = 1.71, j[3][3] = -1.12;
          j[4][4] = -1.745, j[5][4] = 0.43, j[6][4] = 0.43;
          j[3][5] = 0.69, j[4][5] = 1.71, j[5][5] = -280 * y[7] - 0.43, j[6][5] = 0.69, j[7][5] = -280 * y[5];
          j[5][6] = 280 * y[7], j[6][6] = -1.81, j[7][6] = 280 * y[5];
          for (int k = 5; k < 8; k++) j[k][7] = -j[k][6];
      }}},
    {"oregonator",
     {{1, 2, 3}, 360,
      [](const double *y, double *f) {
          f[0] = 77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1]));
          f[1] = (y[2] - (1 + y[0]) * y[1]) / 77.27, f[2] = 0.161 * (y[0] - y[2]);
      },
      [](const double *y, double **j) {
          j[0][0] = 77.27 * (1 - 1.675e-5 * y[0] - y[1]), j[1][0] = 77.27 * (1 - y[0]);
          j[0][1] = -y[1] / 77.27, j[1][1] = -(1 + y[0]) / 77.27, j[2][1] = 1 / 77.27;
          j[0][2] = 0.161, j[2][2] = -0.161;
      }}},
    {"van-der-pol",
     {{2, 0}, 2,
      [](const double *y, double *f) { f[0] = y[1], f[1] = 1e6 * ((1 - y[0] * y[0]) * y[1] - y[0]); },
      [](const double *y, double **j) {
          j[1][0] = 1, j[0][1] = -1e6 * (2 * y[0] * y[1] + 1), j[1][1] = 1e6 * (1 - y[0] * y[0]);
      }}},
};

static const Problem *problem;

// Returns the seconds of the time loop, and leaves the state at the end. That is NaN after a failure.
static double solve(SUNContext context, double relative, double absolute, std::vector<double> &state) {
    state = problem->start;
    N_Vector y = N_VMake_Serial(state.size(), state.data(), context);
    SUNMatrix matrix = SUNDenseMatrix(state.size(), state.size(), context);
    SUNLinearSolver factors = SUNLinSol_Dense(y, matrix, context);
    void *solver = CVodeCreate(CV_BDF, context);
    CVodeInit(solver, [](double, N_Vector y, N_Vector f, void *) {
        return problem->rate(NV_DATA_S(y), NV_DATA_S(f)), 0;
    }, 0, y);
    CVodeSStolerances(solver, relative, absolute);
    CVodeSetLinearSolver(solver, factors, matrix);
    CVodeSetJacFn(solver, [](double, N_Vector y, N_Vector, SUNMatrix j, void *, N_Vector, N_Vector, N_Vector) {
        return problem->jacobian(NV_DATA_S(y), SM_COLS_D(j)), 0;
    });
    CVodeSetMaxNumSteps(solver, 200000);
    double reached;
    auto started = Clock::now();
    if (CVode(solver, problem->end, y, &reached, CV_NORMAL) < 0) state[0] = NAN;
    double seconds = std::chrono::duration<double>(Clock::now() - started).count();
    CVodeFree(&solver), SUNLinSolFree(factors), SUNMatDestroy(matrix), N_VDestroy(y);
    return seconds;
}

int main(int, char **arguments) {
    problem = &PROBLEMS.at(arguments[1]);
    SUNContext context;
    SUNContext_Create(0, &context);
    double allowed = std::atof(arguments[2]), best = INFINITY;
    std::vector<double> state;
    for (double share : {1.0, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15}) {
        for (double relative = allowed * 10; relative > 5e-16; relative /= std::sqrt(10.0)) {
            solve(context, relative, share * relative, state);
            bool meets = true;
            for (size_t i = 0; i < state.size(); i++)
                meets &= std::abs(state[i] / std::atof(arguments[3 + i]) - 1) <= allowed;
            if (!meets) continue;
            for (auto began = Clock::now(); Clock::now() - began < std::chrono::milliseconds(300);)
                best = std::min(best, solve(context, relative, share * relative, state));
            break;
        }
    }
    std::printf("%g", best);
}

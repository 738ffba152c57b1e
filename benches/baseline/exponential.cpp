// What an expert would write by hand in f64: exponential integrators on FFTW, with real
// transforms for real fields. The problems are those of ../problems.
//
//   exponential PROBLEM METHOD STEPS [POINTS]
//
// METHOD is etdrk4 (Cox and Matthews) or adamsK, the exponential Adams predictor-corrector of order K.
// Prints the first field at the end, a point a line (Re and Im if it is complex), and the seconds of
// the time loop on stderr. Those leave out the tables and the starting steps of adamsK.
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <fftw3.h>
#include <functional>
#include <string>
#include <vector>

using Cplx = std::complex<double>;
using Wide = std::complex<long double>;
using Modes = std::vector<Cplx>;
using Reals = std::vector<double>;
const Cplx I(0, 1);

struct Problem {
    double end;
    Modes symbol, start;
    std::function<void(const Modes &, Modes &)> nonlinear;
    std::function<void(const Modes &)> print;
};

// A periodic line, square or cube. A backward transform destroys `hat`.
struct Box {
    int points, modes;
    Reals x, y, z, kx, ky, k2;
    Cplx *hat;
    double *u;
    fftw_plan to_modes, to_grid;
    Box(int dimensions, int n, double from, double length) {
        int rows = pow(n, dimensions - 1), half = n / 2 + 1, shape[] = {n, n, n};
        points = rows * n, modes = rows * half;
        hat = reinterpret_cast<Cplx *>(fftw_alloc_complex(modes)), u = fftw_alloc_real(points);
        auto *raw = reinterpret_cast<fftw_complex *>(hat);
        to_modes = fftw_plan_dft_r2c(dimensions, shape, u, raw, FFTW_MEASURE);
        to_grid = fftw_plan_dft_c2r(dimensions, shape, raw, u, FFTW_MEASURE);
        auto place = [&](int m) { return from + length * m / n; };
        auto wave = [&](int m) { return 2 * M_PI / length * (m <= n / 2 ? m : m - n); };
        auto odd = [&](int m) { return 2 * m == n ? 0 : wave(m); };
        for (int r = 0; r < rows; r++)
            for (int c = 0; c < n; c++) {
                const int all[] = {r / n, r % n, c, 0, 0}, *at = all + 3 - dimensions;
                x.push_back(place(at[0])), y.push_back(place(at[1])), z.push_back(place(at[2]));
                if (c >= half) continue;
                kx.push_back(odd(at[0])), ky.push_back(odd(at[1]));
                k2.push_back(pow(wave(at[0]), 2) + pow(wave(at[1]), 2) + pow(wave(at[2]), 2));
            }
    }
    template <class F> void backward(F mode) {
        for (int j = 0; j < modes; j++) hat[j] = mode(j);
        fftw_execute(to_grid);
    }
    template <class F> void forward(F value) {
        for (int j = 0; j < points; j++) u[j] = value(j);
        fftw_execute(to_modes);
    }
    template <class S, class F> void add_field(Problem &p, S symbol, F initial) {
        forward([&](int j) { return initial(x[j], y[j], z[j]); });
        for (int j = 0; j < modes; j++) p.symbol.push_back(symbol(j)), p.start.push_back(hat[j] / double(points));
        p.print = [this](const Modes &v) {
            backward([&](int j) { return v[j]; });
            for (int j = 0; j < points; j++) printf("%.17e\n", u[j]);
        };
    }
};

double sech(double x) { return 1 / cosh(x); }

// u' = symbol u + factor F[u^power]
template <int power, class S, class G, class F> Problem scalar(Box *b, double end, S symbol, G factor, F initial) {
    Problem p{end};
    b->add_field(p, symbol, initial);
    Modes scale(b->modes);
    for (int j = 0; j < b->modes; j++) scale[j] = Cplx(factor(j)) / double(b->points);
    p.nonlinear = [=](const Modes &v, Modes &out) {
        b->backward([&](int j) { return v[j]; });
        b->forward([&](int j) { return b->u[j] * b->u[j] * (power == 3 ? b->u[j] : 1); });
        for (int j = 0; j < b->modes; j++) out[j] = scale[j] * b->hat[j];
    };
    return p;
}

// u' = (growth - alpha k^2) u + beta |u|^2 u on [-half, half]
template <class F> Problem cubic(int n, double half, double end, double growth, Cplx alpha, Cplx beta, F initial) {
    auto *in = fftw_alloc_complex(n), *out = fftw_alloc_complex(n);
    auto *hat = reinterpret_cast<Cplx *>(in), *u = reinterpret_cast<Cplx *>(out);
    auto to_grid = fftw_plan_dft_1d(n, in, out, FFTW_BACKWARD, FFTW_MEASURE);
    auto to_modes = fftw_plan_dft_1d(n, out, in, FFTW_FORWARD, FFTW_MEASURE);
    Problem p{end};
    for (int j = 0; j < n; j++) u[j] = initial(half * (2.0 * j / n - 1));
    fftw_execute(to_modes);
    for (int j = 0; j < n; j++)
        p.symbol.push_back(growth - alpha * pow(M_PI * (j <= n / 2 ? j : j - n) / half, 2)), p.start.push_back(hat[j] / double(n));
    auto load = [=](const Modes &v) { std::copy(v.begin(), v.end(), hat), fftw_execute(to_grid); };
    p.nonlinear = [=, scale = beta / double(n)](const Modes &v, Modes &result) {
        load(v);
        for (int j = 0; j < n; j++) u[j] *= scale * (u[j].real() * u[j].real() + u[j].imag() * u[j].imag());
        fftw_execute(to_modes), std::copy(hat, hat + n, result.begin());
    };
    p.print = [=](const Modes &v) {
        load(v);
        for (int j = 0; j < n; j++) printf("%.17e %.17e\n", u[j].real(), u[j].imag());
    };
    return p;
}

Problem gray_scott(Box *b) {
    Problem p{500};
    auto spot = [](double x, double y) { return exp(-(x * x + 2 * y * y) / 20); };
    b->add_field(p, [=](int j) { return -0.2 * b->k2[j]; }, [&](double x, double y, double) { return 1 - spot(x - 1, y) / 2; });
    b->add_field(p, [=](int j) { return -0.1 * b->k2[j]; }, [&](double x, double y, double) { return spot(x, y - 2) / 2; });
    p.nonlinear = [=, u = Reals(b->points)](const Modes &s, Modes &out) mutable {
        const int m = b->modes;
        b->backward([&](int j) { return s[j]; }), u.assign(b->u, b->u + b->points);
        b->backward([&](int j) { return s[m + j]; });
        b->forward([&](int j) { return u[j] * b->u[j] * b->u[j] / b->points; });
        for (int j = 0; j < m; j++) out[j] = -b->hat[j] - 0.04 * s[j], out[m + j] = b->hat[j] - 0.1 * s[m + j];
        out[0] += 0.04;
    };
    return p;
}

Problem vorticity(Box *b) {
    Problem p{5};
    b->add_field(p, [=](int j) { return -0.01 * b->k2[j]; },
                 [](double x, double y, double) { return 2 * sin(x) * sin(y) + cos(2 * x + 1) * cos(y) + sin(x - 3 * y) / 2; });
    Reals inverse(b->modes), keep(b->points), sum(b->points);
    for (int j = 1; j < b->modes; j++) inverse[j] = -1 / b->k2[j];
    p.nonlinear = [=](const Modes &w, Modes &out) mutable {
        b->backward([&](int j) { return I * (b->ky[j] * inverse[j]) * w[j]; }), keep.assign(b->u, b->u + b->points);
        b->backward([&](int j) { return I * b->kx[j] * w[j]; });
        for (int j = 0; j < b->points; j++) sum[j] = keep[j] * b->u[j];
        b->backward([&](int j) { return I * (b->kx[j] * inverse[j]) * w[j]; }), keep.assign(b->u, b->u + b->points);
        b->backward([&](int j) { return I * b->ky[j] * w[j]; });
        b->forward([&](int j) { return (sum[j] - keep[j] * b->u[j]) / b->points; });
        std::copy(b->hat, b->hat + b->modes, out.begin());
    };
    return p;
}

Problem named(const std::string &name, int points) {
    auto size = [&](int usual) { return points ? points : usual; };
    Box *b = nullptr;
    auto convect = [&](int j) { return -0.5 * I * b->kx[j]; };
    if (name == "burgers")
        return b = new Box(1, size(1024), -M_PI, 2 * M_PI),
               scalar<2>(b, 1, [&](int j) { return -0.03 * b->k2[j]; }, convect, [](double x, double, double) { return exp(-10 * pow(sin(x / 2), 2)); });
    if (name == "kuramoto-sivashinsky")
        return b = new Box(1, size(512), 0, 32 * M_PI),
               scalar<2>(b, 30, [&](int j) { return b->k2[j] * (1 - b->k2[j]); }, convect, [](double x, double, double) { return cos(x / 16) * (1 + sin(x / 16)); });
    if (name == "korteweg-de-vries")
        return b = new Box(1, size(512), -40, 80),
               scalar<2>(b, 20, [&](int j) { return I * b->kx[j] * b->k2[j]; }, convect,
                         [](double x, double, double) { return 3 * pow(sech((x + 10) / 2), 2) + 1.92 * pow(sech(0.4 * (x + 1)), 2); });
    if (name == "cahn-hilliard")
        return b = new Box(1, size(512), -1, 2),
               scalar<3>(b, 12, [&](int j) { return 0.01 * b->k2[j] * (1 - 0.001 * b->k2[j]); }, [&](int j) { return -0.01 * b->k2[j]; },
                         [](double x, double, double) { return (pow(sin(4 * M_PI * x), 5) - 4 * sin(M_PI * x)) / 5; });
    if (name == "allen-cahn")
        return b = new Box(2, size(256), 0, 2 * M_PI),
               scalar<3>(b, 10, [&](int j) { return 1 - 0.02 * b->k2[j]; }, [](int) { return -1.0; },
                         [](double x, double y, double) { return (sin(x) * sin(2 * y) + cos(3 * x + y) / 2) / 2; });
    if (name == "kawahara")
        return b = new Box(1, size(1024), -100, 200),
               scalar<2>(b, 60, [&](int j) { return I * b->kx[j] * b->k2[j] * (1 + b->k2[j]); }, convect,
                         [](double x, double, double) { return pow(sech((x + 20) / 6), 4); });
    if (name == "swift-hohenberg")
        return b = new Box(3, size(64), 0, 8 * M_PI),
               scalar<3>(b, 20, [&](int j) { return 0.3 - pow(1 - b->k2[j], 2); }, [](int) { return -1.0; },
                         [](double x, double y, double z) { return (cos(x) * sin(y / 4) + sin((3 * y + 3 * z) / 4) + cos(z + x / 2)) / 10; });
    if (name == "ginzburg-landau")
        return cubic(size(512), 100, 10, 1, {1, 1}, {-1, -2}, [](double x) { return 0.8 * (pow(sech(x - 10), 2) + pow(sech(x + 10), 2)); });
    if (name == "schroedinger") return cubic(size(1024), 30, 3, 0, {0, 0.5}, I, [](double x) { return 2 * sech(x); });
    if (name == "gray-scott") return gray_scott(new Box(2, size(256), -32, 64));
    if (name == "vorticity") return vorticity(new Box(2, size(256), 0, 2 * M_PI));
    fputs("unknown problem\n", stderr), exit(2);
}

// phi_0 .. phi_top: the recurrence cancels for small z, so there a series is doubled up instead.
std::vector<Wide> phi(Wide z, int top) {
    std::vector<Wide> p(top + 1);
    std::vector<long double> inverse(top + 16, 1);
    for (size_t k = 1; k < inverse.size(); k++) inverse[k] = inverse[k - 1] / k;
    if (abs(z) > top + 1) {
        p[0] = exp(z);
        for (int k = 1; k <= top; k++) p[k] = (p[k - 1] - inverse[k - 1]) / z;
        return p;
    }
    for (int k = 0; k <= top; k++)
        for (int j = 14; j >= 0; j--) p[k] = p[k] * z / 32.0L + inverse[j + k];
    for (int doubling = 0; doubling < 5; doubling++)
        for (int k = top; k >= 0; k--) {
            Wide sum = p[0] * p[k];
            for (int j = 1; j <= k; j++) sum += p[j] * inverse[k - j];
            p[k] = sum / (long double)(1 << k);
        }
    return p;
}

// W is double where the symbol is real, which halves the tables and their arithmetic.
template <class W> W narrow(Wide z) {
    if constexpr (std::is_same_v<W, double>) return z.real(); else return Cplx(z);
}

template <class W> struct Etdrk4 {
    const Problem &p;
    size_t n;
    std::vector<W> e, e2, q, f1, f2, f3;
    Modes a, b, nv, na, nb, nc;
    Etdrk4(const Problem &p, long double h) : p(p), n(p.start.size()), a(n), b(n), nv(n), na(n), nb(n), nc(n) {
        for (Cplx l : p.symbol) {
            auto f = phi(h * Wide(l), 3), g = phi(h / 2 * Wide(l), 1);
            e.push_back(narrow<W>(f[0])), e2.push_back(narrow<W>(g[0])), q.push_back(narrow<W>(h / 2 * g[1]));
            f1.push_back(narrow<W>(h * (f[1] - 3.0L * f[2] + 4.0L * f[3])));
            f2.push_back(narrow<W>(h * (2.0L * f[2] - 4.0L * f[3]))), f3.push_back(narrow<W>(h * (4.0L * f[3] - f[2])));
        }
    }
    void step(Modes &v) {
        p.nonlinear(v, nv);
        for (size_t j = 0; j < n; j++) a[j] = e2[j] * v[j] + q[j] * nv[j];
        p.nonlinear(a, na);
        for (size_t j = 0; j < n; j++) b[j] = e2[j] * v[j] + q[j] * na[j];
        p.nonlinear(b, nb);
        for (size_t j = 0; j < n; j++) b[j] = e2[j] * a[j] + q[j] * (2.0 * nb[j] - nv[j]);
        p.nonlinear(b, nc);
        for (size_t j = 0; j < n; j++) v[j] = e[j] * v[j] + f1[j] * nv[j] + f2[j] * (na[j] + nb[j]) + f3[j] * nc[j];
    }
};

// In backward differences of the nonlinear term, so that the corrector is one more term of the predictor.
template <class W> struct Adams {
    const Problem &p;
    size_t n;
    int order;
    std::vector<W> e;
    std::vector<std::vector<W>> weight;
    std::vector<Modes> difference;
    Modes value, guess;
    Adams(const Problem &p, long double h, int order)
        : p(p), n(p.start.size()), order(order), weight(order), difference(order - 1, Modes(n)), value(n), guess(n) {
        for (Cplx l : p.symbol) {
            auto f = phi(h * Wide(l), order);
            e.push_back(narrow<W>(f[0]));
            std::vector<long double> basis{1};  // s(s+1)...(s+k-1)/k!, by powers of s
            for (int k = 0; k < order; k++) {
                Wide sum = 0;
                for (int m = 0; m <= k; m++) sum += basis[m] * tgammal(m + 1) * f[m + 1];
                weight[k].push_back(narrow<W>(h * sum));
                basis.push_back(0);
                for (int m = k + 1; m >= 0; m--) basis[m] = (k * basis[m] + (m ? basis[m - 1] : 0)) / (k + 1);
            }
        }
    }
    void record(const Modes &v) {
        p.nonlinear(v, value);
        for (auto &d : difference)
            for (size_t j = 0; j < n; j++) { Cplx next = value[j] - d[j]; d[j] = value[j], value[j] = next; }
    }
    void step(Modes &v) {
        for (size_t j = 0; j < n; j++) v[j] *= e[j], guess[j] = 0;
        for (int k = 0; k < order - 1; k++)
            for (size_t j = 0; j < n; j++) v[j] += weight[k][j] * difference[k][j], guess[j] += difference[k][j];
        p.nonlinear(v, value);
        for (size_t j = 0; j < n; j++) v[j] += weight[order - 1][j] * (value[j] - guess[j]);
        record(v);
    }
};

template <class Method> void run(Method &method, const Problem &p, Modes &v, int steps, int all) {
    auto start = std::chrono::steady_clock::now();
    for (int s = 0; s < steps; s++) method.step(v);
    std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    p.print(v), fprintf(stderr, "%.6f\n", spent.count() * all / steps);
}

template <class W> void solve(const Problem &p, const std::string &method, int steps) {
    const long double h = (long double)p.end / steps;
    Modes v = p.start;
    if (method == "etdrk4") {
        Etdrk4<W> rk(p, h);
        return run(rk, p, v, steps, steps);
    }
    const int order = atoi(method.c_str() + 5), pieces = 32;
    Adams<W> adams(p, h, order);
    Etdrk4<W> starter(p, h / pieces);
    adams.record(v);
    for (int s = 0; s < order - 2; s++) {
        for (int piece = 0; piece < pieces; piece++) starter.step(v);
        adams.record(v);
    }
    run(adams, p, v, steps - (order - 2), steps);
}

int main(int argc, char **argv) {
    if (argc < 4) return fputs("usage: exponential PROBLEM etdrk4|adamsK STEPS [POINTS]\n", stderr), 2;
    Problem p = named(argv[1], argc > 4 ? atoi(argv[4]) : 0);
    bool real = true;
    for (Cplx l : p.symbol) real &= l.imag() == 0;
    (real ? solve<double> : solve<Cplx>)(p, argv[2], atoi(argv[3]));
}

/* The loop of patchmom.mom.smooth_kernels.green_row, in C. kernel.py builds and times it. */

#include <math.h>

static inline float series(float square, const float *c)
{
    return c[0] + square * (c[1] + square * (c[2] + square * (c[3] + square * (c[4] + square * (c[5] + square * c[6])))));
}

/* -ffast-math may reorder the two differences and lose their extra digits. That only helps C. */
static void green_row(double k, double cutoff, const float *restrict sine_terms, const float *restrict cosine_terms,
                      const float *restrict point, const float *restrict sources, long count, float *restrict out)
{
    const float least = cutoff * cutoff, per_wavelength = k / (2 * M_PI), scale = 1 / (4 * M_PI);
    for (long j = 0; j < count; j++) {
        float dx = (sources[j] - point[0]) + (sources[3 * count + j] - point[3]);
        float dy = (sources[count + j] - point[1]) + (sources[4 * count + j] - point[4]);
        float dz = (sources[2 * count + j] - point[2]) + (sources[5 * count + j] - point[5]);
        float square = fmaxf(dx * dx + dy * dy + dz * dz, least);
        float inverse = 1.0f / sqrtf(square);
        float turns = square * inverse * per_wavelength;
        turns -= rintf(turns);
        float sine = turns * series(turns * turns, sine_terms), cosine = series(turns * turns, cosine_terms);
        out[j] = square > least ? (1.0f - 2.0f * sine * sine) * scale * inverse : 0.0f;
        out[count + j] = -2.0f * sine * cosine * scale * inverse;
    }
}

void green_rows(double k, double cutoff, const float *sine_terms, const float *cosine_terms, const float *tests,
                long rows, const float *sources, long count, float *out)
{
    for (long i = 0; i < rows; i++)
        green_row(k, cutoff, sine_terms, cosine_terms, tests + 6 * i, sources, count, out + 2 * count * (i % 8));
}

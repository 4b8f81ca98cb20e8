/* Test a BFGS update written in C against qnref's vectors, and write its answers.
 *
 *     qncheck vectors bfgs --output vectors.json
 *     cc -o bfgs_vectors bfgs_vectors.c -lm
 *     ./bfgs_vectors vectors.json answers.json
 *     qncheck validate answers answers.json --vectors vectors.json
 *
 * qncheck writes one vector on each line, so this needs no JSON library.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_N = 20, MAX_LINE = 1 << 17 };

/* The code under test. B is n by n, row after row, and is updated in place. */
static void bfgs(int n, double *B, const double *s, const double *y)
{
    double Bs[MAX_N], sBs = 0, sy = 0;
    for (int i = 0; i < n; i++) {
        Bs[i] = 0;
        for (int j = 0; j < n; j++)
            Bs[i] += B[i * n + j] * s[j];
        sBs += s[i] * Bs[i];
        sy += s[i] * y[i];
    }
    if (sy <= 0)
        return;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            B[i * n + j] += y[i] * y[j] / sy - Bs[i] * Bs[j] / sBs;
}

/* Read at most `room` numbers from the value after the next `key`, and return how many. */
static int numbers(const char *text, const char *key, double *values, int room)
{
    int count = 0, depth = 0;
    if (!(text = strstr(text, key)))
        return 0;
    for (text += strlen(key); *text && count < room && (depth > 0 || count == 0); text++) {
        depth += (*text == '[') - (*text == ']');
        if (*text == '"') {
            char *end;
            values[count++] = strtod(text + 1, &end);
            if (*end != '"')
                return 0;
            text = end;
        }
    }
    return count;
}

/* Say whether the result is within tolerance of the expected value or of an alternative. */
static int is_right(const char *line, const double *result, int size)
{
    double expected[MAX_N * MAX_N], tolerance;
    for (; (line = strstr(line, "\"expected\":")); line++) {
        int right = numbers(line, "\"expected\":", expected, size) == size &&
                    numbers(line, "\"tolerance\":", &tolerance, 1) == 1;
        for (int i = 0; right && i < size; i++)
            right = fabs(result[i] - expected[i]) <= tolerance; /* false for NaN */
        if (right)
            return 1;
    }
    return 0;
}

int main(int argc, char **argv)
{
    static char line[MAX_LINE];
    int tried = 0, wrong = 0;
    FILE *vectors, *answers;
    if (argc != 3) {
        fprintf(stderr, "usage: %s VECTORS ANSWERS\n", argv[0]);
        return 2;
    }
    if (!(vectors = fopen(argv[1], "r")) || !(answers = fopen(argv[2], "w"))) {
        perror(argv[vectors ? 2 : 1]);
        return 2;
    }
    fprintf(answers, "{\"format_version\": 1, \"answers\": [");
    while (fgets(line, MAX_LINE, vectors)) {
        double B[MAX_N * MAX_N], s[MAX_N], y[MAX_N];
        char name[64];
        if (sscanf(line, "{\"id\": \"bfgs/%63[^\"]", name) != 1)
            continue;
        int n = numbers(line, "\"s\":", s, MAX_N);
        if (!n || numbers(line, "\"y\":", y, n) != n || numbers(line, "\"B\":", B, n * n) != n * n) {
            fprintf(stderr, "cannot read bfgs/%s\n", name);
            return 2;
        }
        bfgs(n, B, s, y);
        if (!is_right(line, B, n * n)) {
            printf("wrong: bfgs/%s\n", name);
            wrong++;
        }
        fprintf(answers, "%s\n{\"id\": \"bfgs/%s\", \"value\": [", tried++ ? "," : "", name);
        for (int i = 0; i < n * n; i++)
            fprintf(answers, "%s\"%.17g\"", i ? ", " : "", B[i]);
        fprintf(answers, "]}");
    }
    fprintf(answers, "\n]}\n");
    fclose(vectors);
    if (fclose(answers)) {
        perror(argv[2]);
        return 2;
    }
    printf("%d vectors, %d wrong\n", tried, wrong);
    return wrong || !tried;
}

// Uses the graph network as C firmware would, with no C library. Returns 0, or the line of the check that failed.

#include "scanspline.h"

#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)
#define GIVES(status, call) CHECK((call) == SCANSPLINE_STATUS_##status)

enum { STEPS = 15, BORDER = 4 * STEPS, COUNT = 200, WORKSPACE = 20100 };

static float border[BORDER][3], edge[BORDER][2], points[COUNT][3], truth[COUNT][2], found[COUNT][2];
static float workspace[WORKSPACE];
static void *memory[16 * 1024 / sizeof(void *)];

static void sample(float u, float v, float point[3], float uv[2]) {
    point[0] = u + 0.3f * u * (1 - u) * v, point[1] = v + 0.2f * u * u, point[2] = (u - 0.5f) * (v - 0.5f) + u * (1 - u);
    uv[0] = u, uv[1] = v;
}

static ScansplineStatus find(ScansplineWeights weights, size_t border_count, size_t room) {
    return scanspline_network_parameters(weights, *border, *edge, border_count, *points, COUNT, *found, workspace, room);
}

static int parameters_of_a_cloud(ScansplineWeights weights, size_t room) {
    for (int i = 0; i < BORDER; i++) {
        float t = (float)(i % STEPS) / STEPS, u[4] = {t, 1, 1 - t, 0}, v[4] = {0, t, 1, 1 - t};
        sample(u[i / STEPS], v[i / STEPS], border[i], edge[i]);
    }
    for (int i = 0; i < COUNT; i++) sample(((float)i + 0.5f) / COUNT, ((float)(i * 123 % COUNT) + 0.5f) / COUNT, points[i], truth[i]);
    GIVES(OK, find(weights, BORDER, room));
    for (int i = 0; i < 2 * COUNT; i++) CHECK(__builtin_fabsf(found[i / 2][i % 2] - truth[i / 2][i % 2]) < 0.03f);

    GIVES(WEIGHTS, find((ScansplineWeights){weights.bytes, weights.length - 1}, BORDER, room));
    GIVES(WEIGHTS, find((ScansplineWeights){(const uint8_t *)"not weights", 11}, BORDER, room));
    GIVES(POINTER, find((ScansplineWeights){NULL, weights.length}, BORDER, room));
    GIVES(CAPACITY, find(weights, BORDER, scanspline_network_workspace_len(0) - 1));
    GIVES(TOO_FEW_POINTS, find(weights, STEPS, room));
    edge[7][1] = 0.5f;
    GIVES(BORDER, find(weights, BORDER, room));
    points[9][2] = __builtin_nanf("");
    GIVES(NOT_FINITE, find(weights, BORDER, room));
    return 0;
}

static void add_up(void *sum, const uint8_t *frame, size_t length) {
    while (length--) *(uint32_t *)sum = *(uint32_t *)sum * 31 + *frame++;
}

// The same scan gives the same frames twice without the network, and others with it.
static int tiles_of_a_scan(ScansplineWeights weights, size_t room) {
    uint32_t sums[3] = {0};
    for (int run = 0; run < 3; run++) {
        ScansplinePipeline *pipeline;
        ScansplineCapacities capacities = {.line = 16, .points = 100, .modes = 3};
        GIVES(OK, scanspline_pipeline_init(capacities, memory, sizeof memory, add_up, &sums[run], &pipeline));
        GIVES(CAPACITY, scanspline_pipeline_use_network(pipeline, weights, workspace, 100));
        GIVES(WEIGHTS, scanspline_pipeline_use_network(pipeline, (ScansplineWeights){weights.bytes, 64}, workspace, room));
        if (run == 2) GIVES(OK, scanspline_pipeline_use_network(pipeline, weights, workspace, room));
        ScansplineSettings settings = scanspline_scan_defaults(0.001f);
        GIVES(OK, scanspline_scan_start(pipeline, &settings));
        for (int line = 0; line < 8; line++) {
            ScansplinePose pose = settings.mount;
            ScansplineReturn returns[8];
            pose.translation[1] = (float)line;
            for (int i = 0; i < 8; i++) returns[i] = (ScansplineReturn){.range = 10 + 0.02f * (float)(line * i), .angle = 0.1f * (float)i};
            GIVES(OK, scanspline_scan_line(pipeline, &pose, returns, 8));
        }
        GIVES(OK, scanspline_scan_end(pipeline));
    }
    CHECK(sums[0] == sums[1] && sums[1] != sums[2]);
    return 0;
}

int main(void) {
    size_t room = scanspline_network_workspace_len(COUNT);
    CHECK(room <= WORKSPACE);
    int line = parameters_of_a_cloud(scanspline_network_weights(), room);
    return line != 0 ? line : tiles_of_a_scan(scanspline_network_weights(), room);
}

/*
 * Decodes the binary answers of /v1/corrections and /v1/corrections/series, and interpolates in a series. C99, with
 * no library, heap or floating point in the decoder, and no assumption about byte order or alignment.
 * docs/reference/api-formats.md has the layouts.
 *
 *   cc -o decode-record examples/decode-record.c
 *   curl -s "http://127.0.0.1:8787/v1/corrections.bin?lat=50.8&lon=4.36" | ./decode-record
 *   curl -s "http://127.0.0.1:8787/v1/corrections/series.bin?lat=50.8&lon=4.36&only=timing" | ./decode-record 450
 *
 * The argument asks for the corrections so many seconds after a series starts.
 */
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { SW_HAS_GRID = 1, SW_SIMULATED = 2, SW_DISTURBED = 4, SW_HAS_TIMING = 8, SW_MOBILE = 16 };
enum { SW_APPLIED = 32, SW_RANGES = 64, SW_FALLBACK = 128 };
enum { SW_OK, SW_BELOW_MASK, SW_UNHEALTHY, SW_BELOW_HORIZON, SW_UNKNOWN, SW_UNUSED, SW_CONTRADICTED };
enum { SW_CHECKSUM_BYTES = 4, SW_SERIES_HEADER_BYTES = 16 };
#define SW_NO_RATE INT16_MIN
#define SW_NO_DISTURBANCE UINT16_MAX

struct sw_header {
    uint8_t version;
    uint8_t flags;         /* with SW_APPLIED, the values are what remains after the receiver's Klobuchar model */
    uint32_t gps_seconds;  /* since 1980-01-06, on the GPS scale */
    int32_t correction_ps; /* subtract it from the clock bias */
    uint16_t sigma_10ps;
    uint16_t age_s;
    uint16_t satellites;
    uint16_t satellites_used;
    /* From version 3 on: */
    int32_t shift_mm[3];  /* east, north and up: subtract it from the position */
    uint16_t disturbance; /* 0.01 TECU a minute */
    uint16_t warnings;    /* a bit for each code */
};

struct sw_satellite {
    char system; /* G, E, C, R, J, I or S; '-' for a direction with no id */
    uint8_t number;
    uint8_t status;
    uint8_t source;    /* 0 tomography, 1 ionex, 2 ntcm, 3 klobuchar */
    int32_t delay_mm;  /* subtract it from the pseudorange */
    uint16_t sigma_cm; /* 0 where there is no delay */
    int16_t rate_10um_s;
    uint8_t range_source; /* 0 no range correction, 1 network, 2 SSR */
    int32_t range_mm;     /* subtract it too, if the receiver uses the ephemeris `issue` */
    uint16_t range_sigma_mm;
    uint16_t issue;
};

/* A series with only=timing, or the records of one without. */
struct sw_series {
    const uint8_t *bytes;
    size_t length;
    uint32_t first_gps_seconds;
    uint32_t step_s;
    uint16_t count;
};

static uint16_t u16(const uint8_t *at) { return (uint16_t)(at[0] | (uint16_t)at[1] << 8); }
static uint32_t u32(const uint8_t *at) { return u16(at) | (uint32_t)u16(at + 2) << 16; }

/* Whether the last four bytes are the CRC of zip and Ethernet. Bit by bit, so as to need no table. */
static int has_checksum(const uint8_t *bytes, size_t length) {
    uint32_t crc = 0xffffffff;
    for (; length > SW_CHECKSUM_BYTES; length--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
    }
    return (uint32_t)~crc == u32(bytes);
}

static size_t header_bytes(const uint8_t *record) { return record[2] < 3 ? 20 : 36; }
static size_t satellite_bytes(const uint8_t *record) { return record[3] & SW_RANGES ? 16 : 8; }
static uint32_t record_bytes(const uint8_t *record) {
    return (uint32_t)(header_bytes(record) + (uint32_t)u16(record + 16) * satellite_bytes(record) + SW_CHECKSUM_BYTES);
}
static size_t point_bytes(const uint8_t *series) { return series[3] & SW_MOBILE ? 13 : 7; }
static int is_compact(const uint8_t *bytes) { return bytes[1] == 'T'; }

static struct sw_header header_of(const uint8_t *record) {
    struct sw_header header = {
        .version = record[2],
        .flags = (uint8_t)(record[3] | (record[2] == 2 ? SW_APPLIED : 0)),
        .gps_seconds = u32(record + 4),
        .correction_ps = (int32_t)u32(record + 8),
        .sigma_10ps = u16(record + 12),
        .age_s = u16(record + 14),
        .satellites = u16(record + 16),
        .satellites_used = u16(record + 18),
        .disturbance = SW_NO_DISTURBANCE,
    };
    if (header.version < 3) return header;
    for (int axis = 0; axis < 3; axis++) header.shift_mm[axis] = (int32_t)u32(record + 20 + 4 * axis);
    header.disturbance = u16(record + 32);
    header.warnings = u16(record + 34);
    return header;
}

/* Checks the whole record. Returns NULL, or what is wrong with it. */
const char *sw_read_header(const uint8_t *record, size_t length, struct sw_header *header) {
    if (length < 24 || record[0] != 'S' || record[1] != 'W') return "not a record";
    if (record[2] < 1 || record[2] > 3) return "a later version";
    if (length != record_bytes(record)) return "the wrong length";
    if (!has_checksum(record, length)) return "a wrong checksum";
    *header = header_of(record);
    return NULL;
}

/* For a record that has been checked, and an index below its count of satellites. */
struct sw_satellite sw_read_satellite(const uint8_t *record, size_t index) {
    const uint8_t *at = record + header_bytes(record) + index * satellite_bytes(record);
    struct sw_satellite satellite = {
        .system = "-GECRJIS"[at[0] & 7],
        .number = at[1],
        .status = at[0] >> 3 & 7,
        .source = at[0] >> 6,
        .delay_mm = (int32_t)(u32(at + 4) & 0xfffff),
        .sigma_cm = (uint16_t)(u32(at + 4) >> 20),
        .rate_10um_s = (int16_t)u16(at + 2),
    };
    if (record[2] > 1 && satellite.delay_mm >= 0x80000) satellite.delay_mm -= 0x100000;
    if (!(record[3] & SW_RANGES)) return satellite;
    satellite.range_mm = (int32_t)u32(at + 8);
    satellite.range_sigma_mm = u16(at + 12);
    satellite.issue = u16(at + 14) & 0x3ff;
    satellite.range_source = (uint8_t)(u16(at + 14) >> 14);
    return satellite;
}

/* Checks a whole series of either kind, which must stay in memory. Returns NULL, or what is wrong with it. */
const char *sw_read_series(const uint8_t *bytes, size_t length, struct sw_series *series) {
    if (length < 24 || bytes[0] != 'S') return "not a record";
    *series = (struct sw_series){.bytes = bytes, .length = length, .first_gps_seconds = u32(bytes + 4), .step_s = 1};
    if (is_compact(bytes)) {
        if (bytes[2] != 1) return "a later version";
        series->step_s = u32(bytes + 8);
        series->count = u16(bytes + 12);
        uint32_t points_length = (uint32_t)(series->count * (uint32_t)point_bytes(bytes));
        if (length != SW_SERIES_HEADER_BYTES + points_length + SW_CHECKSUM_BYTES) return "the wrong length";
        return !has_checksum(bytes, length) ? "a wrong checksum" : series->step_s == 0 ? "no step" : NULL;
    }
    for (size_t at = 0; at < length; at += record_bytes(bytes + at), series->count++) {
        struct sw_header header;
        size_t left = length - at;
        size_t own = left >= 24 && record_bytes(bytes + at) < left ? record_bytes(bytes + at) : left;
        const char *fault = sw_read_header(bytes + at, own, &header);
        if (fault) return fault;
        uint32_t since_s = header.gps_seconds - series->first_gps_seconds;
        if (series->count == 1) series->step_s = since_s;
        if (series->step_s == 0 || since_s != series->count * series->step_s) return "uneven steps";
    }
    return NULL;
}

/* For a series of records, and an index below its count. */
const uint8_t *sw_series_record(const struct sw_series *series, size_t index) {
    const uint8_t *record = series->bytes;
    while (index--) record += record_bytes(record);
    return record;
}

/* For an index below the series' count. A compact series has no ages, satellites or disturbance. */
struct sw_header sw_series_header(const struct sw_series *series, size_t index) {
    const uint8_t *bytes = series->bytes;
    if (!is_compact(bytes)) return header_of(sw_series_record(series, index));
    const uint8_t *at = bytes + SW_SERIES_HEADER_BYTES + index * point_bytes(bytes);
    struct sw_header header = {
        .version = 3,
        .flags = at[0] | (bytes[3] & (SW_APPLIED | SW_RANGES)),
        .gps_seconds = series->first_gps_seconds + (uint32_t)index * series->step_s,
        .correction_ps = (int32_t)u32(at + 1),
        .sigma_10ps = u16(at + 5),
        .disturbance = SW_NO_DISTURBANCE,
        .warnings = u16(bytes + 14),
    };
    if (!(bytes[3] & SW_MOBILE)) return header;
    for (int axis = 0; axis < 3; axis++) header.shift_mm[axis] = (int32_t)10 * (int16_t)u16(at + 7 + 2 * axis);
    return header;
}

/* The two answers around a time, which are one on a step, and the seconds since the first. 0 outside the series. */
static int locate(const struct sw_series *series, uint32_t gps_seconds, size_t around[2], uint32_t *since_s) {
    uint32_t before = (gps_seconds - series->first_gps_seconds) / series->step_s;
    *since_s = (gps_seconds - series->first_gps_seconds) % series->step_s;
    around[0] = before;
    around[1] = before + (*since_s > 0);
    return gps_seconds >= series->first_gps_seconds && before + (*since_s > 0) < series->count;
}

static int32_t between(int32_t before, int32_t after, uint32_t since_s, uint32_t step_s) {
    return (int32_t)(before + ((int64_t)after - before) * since_s / step_s);
}

static uint16_t larger(uint16_t a, uint16_t b) { return a > b ? a : b; }

/* The timing correction and position shift at a time. Returns 0 where there is none: it never extrapolates. */
int sw_timing_at(const struct sw_series *series, uint32_t gps_seconds, struct sw_header *timing) {
    size_t around[2];
    uint32_t since_s;
    if (!locate(series, gps_seconds, around, &since_s)) return 0;
    struct sw_header before = sw_series_header(series, around[0]), after = sw_series_header(series, around[1]);
    *timing = before;
    timing->gps_seconds = gps_seconds;
    timing->flags |= after.flags;
    timing->correction_ps = between(before.correction_ps, after.correction_ps, since_s, series->step_s);
    timing->sigma_10ps = larger(before.sigma_10ps, after.sigma_10ps);
    for (int axis = 0; axis < 3; axis++) {
        timing->shift_mm[axis] = between(before.shift_mm[axis], after.shift_mm[axis], since_s, series->step_s);
    }
    return (before.flags & after.flags & SW_HAS_TIMING) != 0;
}

static int find(const uint8_t *record, char system, uint8_t number, struct sw_satellite *satellite) {
    for (size_t index = 0; index < u16(record + 16); index++) {
        *satellite = sw_read_satellite(record, index);
        if (satellite->system == system && satellite->number == number) return satellite->sigma_cm > 0;
    }
    return 0;
}

/* A satellite's corrections at a time, from a series of records. Returns 0 unless both answers around it have some. */
int sw_satellite_at(const struct sw_series *series, uint32_t gps_seconds, char system, uint8_t number,
                    struct sw_satellite *satellite) {
    size_t around[2];
    uint32_t since_s;
    struct sw_satellite after;
    if (is_compact(series->bytes) || system == '-' || !locate(series, gps_seconds, around, &since_s)) return 0;
    if (!find(sw_series_record(series, around[0]), system, number, satellite)) return 0;
    if (!find(sw_series_record(series, around[1]), system, number, &after)) return 0;
    if (satellite->status == SW_OK) satellite->status = after.status;
    satellite->delay_mm = between(satellite->delay_mm, after.delay_mm, since_s, series->step_s);
    satellite->sigma_cm = larger(satellite->sigma_cm, after.sigma_cm);
    /* Corrections to two issues of an ephemeris cannot be mixed, so the earlier one is then held. */
    if (!after.range_source || after.issue != satellite->issue) return 1;
    satellite->range_mm = between(satellite->range_mm, after.range_mm, since_s, series->step_s);
    satellite->range_sigma_mm = larger(satellite->range_sigma_mm, after.range_sigma_mm);
    return 1;
}

/* The rest prints what the functions above return. */

static void print_satellite(struct sw_satellite satellite) {
    static const char *const statuses[] = {"ok",      "below-mask", "unhealthy",    "below-horizon",
                                           "unknown", "unused",     "contradicted", "unknown"};
    static const char *const sources[] = {"tomography", "ionex", "ntcm", "klobuchar"};
    printf("%c%02d %s", satellite.system, satellite.number, statuses[satellite.status]);
    if (satellite.sigma_cm > 0) {
        printf(" %s delay %.3f m sigma %.2f m", sources[satellite.source], satellite.delay_mm / 1e3,
               satellite.sigma_cm / 1e2);
        if (satellite.rate_10um_s != SW_NO_RATE) printf(" rate %.2f mm/s", satellite.rate_10um_s / 1e2);
    }
    if (satellite.range_source) {
        printf(" %s range %.3f m sigma %.3f m issue %u", satellite.range_source == 1 ? "network" : "ssr",
               satellite.range_mm / 1e3, satellite.range_sigma_mm / 1e3, (unsigned)satellite.issue);
    }
    putchar('\n');
}

static void print_header(struct sw_header header, int has_counts) {
    printf("week %lu tow %lu", (unsigned long)header.gps_seconds / 604800, (unsigned long)header.gps_seconds % 604800);
    if (header.flags & SW_APPLIED) printf(" after klobuchar");
    if (has_counts && header.flags & SW_HAS_GRID) printf(" age %u s", (unsigned)header.age_s);
    if (header.disturbance != SW_NO_DISTURBANCE) printf(" roti %.2f", header.disturbance / 1e2);
    if (header.warnings) printf(" warnings %#x", (unsigned)header.warnings);
    printf("%s%s%s\n", header.flags & SW_SIMULATED ? " simulated" : "", header.flags & SW_DISTURBED ? " disturbed" : "",
           header.flags & SW_FALLBACK ? " fallback" : "");
    if (!(header.flags & SW_HAS_TIMING)) return;
    printf("%s correction %.3f ns sigma %.2f ns", header.flags & SW_MOBILE ? "mobile" : "fixed",
           header.correction_ps / 1e3, header.sigma_10ps / 1e2);
    if (has_counts) printf(" from %u", (unsigned)header.satellites_used);
    if (header.version >= 3 && header.flags & SW_MOBILE) {
        printf(" shift %.3f %.3f %.3f m", header.shift_mm[0] / 1e3, header.shift_mm[1] / 1e3, header.shift_mm[2] / 1e3);
    }
    putchar('\n');
}

static int print_interpolated(const struct sw_series *series, uint32_t since_s) {
    struct sw_header timing;
    if (!sw_timing_at(series, series->first_gps_seconds + since_s, &timing)) {
        fprintf(stderr, "the series has no correction for that time\n");
        return 1;
    }
    print_header(timing, 0);
    for (size_t index = 0; index < timing.satellites; index++) {
        struct sw_satellite listed = sw_read_satellite(sw_series_record(series, since_s / series->step_s), index), now;
        if (sw_satellite_at(series, timing.gps_seconds, listed.system, listed.number, &now)) print_satellite(now);
    }
    return 0;
}

int main(int argc, char **argv) {
    static uint8_t bytes[65536];
    struct sw_series series;
    unsigned long since_s;
    const char *fault = sw_read_series(bytes, fread(bytes, 1, sizeof bytes, stdin), &series);
    if (getchar() != EOF) fault = "longer than this program's buffer";
    if (argc > 1 && sscanf(argv[1], "%9lu", &since_s) != 1) fault = "the argument must be a number of seconds";
    if (fault) {
        fprintf(stderr, "cannot decode: %s\n", fault);
        return 1;
    }
    if (argc > 1) return print_interpolated(&series, (uint32_t)since_s);
    for (size_t step = 0; step < series.count; step++) {
        struct sw_header header = sw_series_header(&series, step);
        print_header(header, !is_compact(bytes));
        for (size_t index = 0; index < header.satellites; index++) {
            print_satellite(sw_read_satellite(sw_series_record(&series, step), index));
        }
    }
    return 0;
}

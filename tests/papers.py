"""The five papers' filters in plain NumPy, straight from their formulas. Clips are (frames, rows, columns) of luma."""

import math

import numpy as np


def rdiv(n, d):
    return (n + d // 2) // d


def rounded(value):
    return np.floor(value + 0.5).astype(np.int64)


def shifted(picture, dy, dx):
    rows, columns = picture.shape
    return picture[np.clip(np.arange(rows) + dy, 0, rows - 1)][:, np.clip(np.arange(columns) + dx, 0, columns - 1)]


def taps(picture, rows, columns, last=False):
    top, left = (rows - 1, columns - 1) if last else (rows // 2, columns // 2)
    return np.stack([shifted(picture, y - top, x - left) for y in range(rows) for x in range(columns)])


def middle(samples):
    return np.sort(np.stack(list(samples)), axis=0)[len(samples) // 2]


def choose(options, index):
    return np.take_along_axis(np.stack(list(options)), index[None], axis=0)[0]


def noise_threshold(frame):
    corners = [(y, x) for y in range(0, frame.shape[0] - 7, 8) for x in range(0, frame.shape[1] - 7, 8)]
    tiles = [frame[y : y + 8, x : x + 8] for y, x in corners]
    least = min((64 * (tile**2).sum() - tile.sum() ** 2 for tile in tiles), default=0)
    return min(255, (3 * math.isqrt(least)) >> 6)


def adaptive_mean(clip, window="5x5", anchor="last", history=2, sad_threshold=50, estimate="previous"):
    side, last = int(window[0]), anchor == "last"
    before = side - 1 if last else side // 2
    rows, columns = np.indices(clip.shape[1:])
    inside = (rows >= before) & (columns >= before)
    inside &= (rows + side - before <= clip.shape[1]) & (columns + side - before <= clip.shape[2])
    for t, c in enumerate(clip):
        limit = noise_threshold(c) if estimate == "current" else noise_threshold(clip[t - 1]) if t else 0
        now = taps(c, side, side, last)
        kept = abs(now - c) <= limit
        total, count, used = (now * kept).sum(0), kept.sum(0), True
        for k in range(1, min(t, history) + 1):
            then = taps(clip[t - k], side, side, last)
            used = used & (abs(now - then).sum(0) < sad_threshold)
            kept = (abs(then - c) < limit) & used
            total, count = total + (then * kept).sum(0), count + kept.sum(0)
        yield np.where(inside, rdiv(total, count), c)


def amean(c, samples, sigma):
    kept = abs(samples - c) <= 3 * sigma
    return rdiv((samples * kept).sum(0), kept.sum(0))


def joint_nr(clip, temporal_window="1x8", sigma=10):
    n, shape = sigma**2, (1, 7) if temporal_window == "1x8" else (3, 3)

    def blend(a, b, v):
        w = v / (v + n) if n else 1
        return rounded(w * a + (1 - w) * b)

    output = None
    for g in clip:
        f = np.maximum(0, taps(g, 3, 3).var(0) - n)
        s = blend(g, amean(g, taps(g, 3, 3), sigma), f)
        if output is None:
            output = s
        else:
            previous = taps(output, *shape)
            d = ((taps(g, *shape) - previous) ** 2).mean(0)
            output = blend(s, amean(s, np.concatenate([previous, s[None]]), sigma), np.maximum(f, (d - n) / 2))
        yield output


def tile_sums(picture, side):
    """Each pixel gets the sum over its tile."""
    rows, columns = picture.shape
    sums = np.add.reduceat(np.add.reduceat(picture, range(0, rows, side), 0), range(0, columns, side), 1)
    return sums.repeat(side, 0).repeat(side, 1)[:rows, :columns]


def best_match(x, p):
    offsets = sorted((abs(dx) + abs(dy), dy, dx) for dy in range(-7, 8) for dx in range(-7, 8))
    candidates = [shifted(p, dy, dx) for _, dy, dx in offsets]
    return choose(candidates, np.argmin([tile_sums(abs(x - each), 16) for each in candidates], axis=0))


def prefilter(clip, kind="lpf", adapt="none", a=0.5, still=2, moving=6):
    k = 1 if kind == "lpf" else 2
    weight, hi, lo = (math.floor(256 * pole**k + 0.5) for pole in (a, 0.5, 0.2))
    outputs, mean_before = list(clip[:k]), 255
    for x in clip[k:]:
        p = best_match(x, outputs[-k]) if adapt == "motion" else outputs[-k]
        level = change = abs(x - p)
        if adapt == "frame":
            level, mean_before = mean_before, change.sum() // change.size
        elif adapt not in ("none", "pixel"):
            side = 16 if adapt == "motion" else int(adapt.split("x")[0])
            level = tile_sums(change, side) // side**2
        if adapt != "none":
            weight = hi - (hi - lo) * (np.clip(level, still, moving) - still) // (moving - still)
        outputs.append((weight * p + (256 - weight) * x + 128) >> 8)
    return outputs


LINES = [[3, 4, 5], [1, 4, 7], [0, 4, 8], [2, 4, 6]]


def gain(v, n):
    return np.where(v > 0, np.maximum(0, 1 - n / np.where(v > 0, v, 1)), 0)


def variance(samples):
    """From whole numbers, so that equal variances are equal."""
    count = len(samples)
    return (count * (samples**2).sum(0) - samples.sum(0) ** 2) / count**2


def bounds(samples, n):
    t, ordered = rounded(4 * gain(variance(samples), n)), np.sort(samples, axis=0)
    return choose(ordered, 4 - t), choose(ordered, 4 + t)


def order_statistic(clip, method="os-awah", sigma=20):
    n = sigma**2
    for t, c in enumerate(clip):
        before, now, after = (taps(clip[np.clip(t + k, 0, len(clip) - 1)], 3, 3) for k in (-1, 0, 1))
        in_time = [before[4], after[4]]
        if method == "os-awah":
            s = np.clip(c, *bounds(now, n))
            paths = [np.stack([before[i], c, after[8 - i]]) for i in (4, 0, 1, 2, 3, 5, 6, 7, 8)]
            best = np.argmin([variance(path) for path in paths], axis=0)
            w = gain(choose(map(variance, paths), best), n)
            yield rounded(((2 * w + 1) * s + (1 - w) * choose((path[0] + path[2] for path in paths), best)) / 3)
        elif method == "wm7":
            yield middle([c, c, c, *now[[1, 3, 5, 7]], *in_time])
        elif method == "adcwm":
            planes = [now, *(np.concatenate([before[line], now[line], after[line]]) for line in LINES)]
            yield middle([c, *(bound for plane in planes for bound in bounds(plane, n))])
        else:
            medians = [middle([*now[line], *(in_time if method == "bmmf" else [])]) for line in LINES]
            medians += [middle([c, *in_time])] if method == "ummf" else []
            yield np.clip(c, np.min(medians, axis=0), np.max(medians, axis=0))


def missing_rows(up, down, method):
    a, b, c = (shifted(up, 0, dx) for dx in (-1, 0, 1))
    d, e, f = (shifted(down, 0, dx) for dx in (-1, 0, 1))
    p, q = abs(a - e) + abs(b - f), abs(b - d) + abs(c - e)

    def value(k):
        return choose([(shifted(up, 0, j) + shifted(down, 0, -j) + 1) >> 1 for j in range(-3, 4)], k + 3 + 0 * up)

    def best(*directions):
        costs = [abs(shifted(up, 0, k) - shifted(down, 0, -k)) for k in directions]
        return np.array(directions)[np.argmin(costs, axis=0)]

    wide = best(0, -1, 1, -2, 2, -3, 3)
    if method == "refined":
        near = taps(wide, 3, 3)
        along = [np.select([wide < 0, wide == 0], near[[i, j]], near[k]) for i, j, k in ((0, 1, 2), (8, 7, 6))]
        return value(middle([*near, wide, wide, *along]))
    if method == "median":
        options = [middle([value(0), *samples]) for samples in ((a, b, e, f), (b, c, d, e), (a, b, c, d, e, f))]
        return np.select([p < q, p > q], options[:2], options[2])
    guided = np.select([p > q, p < q], [best(0, 1), best(0, -1)], best(0, -1, 1))
    return (
        b if method == "double" else value({"average": 0, "ela": best(0, -1, 1), "ela7": wide, "e-ela": guided}[method])
    )


def deinterlace(clip, method="refined", limit="none"):
    for t, frame in enumerate(clip):
        field = frame[t % 2 :: 2]
        up, down = (shifted(field, -1, 0), field) if t % 2 else (field, shifted(field, 1, 0))
        missing = missing_rows(up, down, method)
        if limit == "vertical":
            missing = np.clip(missing, np.minimum(up, down), np.maximum(up, down))
        output = frame.copy()
        output[1 - t % 2 :: 2] = missing
        yield output

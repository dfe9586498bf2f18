"""What a browser cuts off or overprints, in the page and in its plots."""

from itertools import combinations

# Width in pixels and medium. A4 within the report's margins is 688 wide.
VIEWS = {"phone": (390, "screen"), "desk": (1280, "screen"), "paper": (688, "print")}

# A plot's labels are painted, so their boxes are noted as that happens.
NOTE_LABELS = """
const canvas = CanvasRenderingContext2D.prototype, {fillText, clearRect} = canvas;
canvas.clearRect = function (...given) { this.canvas.labels = []; return clearRect.apply(this, given); };
canvas.fillText = function (text, x, y) {
    const size = this.measureText(text), place = this.getTransform();
    const corners = [[x - size.actualBoundingBoxLeft, y - size.actualBoundingBoxAscent],
        [x + size.actualBoundingBoxRight, y + size.actualBoundingBoxDescent]]
        .map(([x, y]) => place.transformPoint({x, y}));
    const [xs, ys] = ['x', 'y'].map((axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b));
    if (text.trim()) (this.canvas.labels ??= []).push([text, ...xs, ...ys]);
    return fillText.call(this, text, x, y);
};
"""
_CANVASES = """
const canvases = (root) => [...root.querySelectorAll('*')].flatMap(
    (node) => node.tagName === 'CANVAS' ? [node] : node.shadowRoot ? canvases(node.shadowRoot) : []);
"""
# For each plot, whether its canvas has more than a few colours. Bokeh draws inside nested shadow roots.
DRAWN = f"""{_CANVASES}
const pixels = (canvas) => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
const painted = (canvas) => canvas.width > 100 && new Set(new Uint32Array(pixels(canvas).buffer)).size > 20;
return [...document.querySelectorAll('[data-root-id]')].map((plot) => canvases(plot).some(painted));
"""
_LABELS = f"{_CANVASES} return canvases(document).map((each) => [each.width, each.height, each.labels ?? []]);"
_OVERFLOWING = f"""{_CANVASES}
const width = document.documentElement.clientWidth;
const outside = (node) => node.getBoundingClientRect().right > width + 1 || node.getBoundingClientRect().left < -1;
const boxes = 'td, th, p, h1, h2, li, pre, .tile, .box';
const spills = (node) => node.matches(boxes) && node.scrollWidth > node.clientWidth + 1;
return [...document.body.querySelectorAll('*'), ...canvases(document)]
    .filter((node) => node.checkVisibility() && (outside(node) || spills(node)))
    .map((node) => `${{node.tagName}} ${{node.textContent.slice(0, 40)}}`);
"""


def show(browser, view):
    width, medium = VIEWS[view]
    screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": medium})


def faults(browser):
    found = [f"overflows: {each}" for each in browser.execute_script(_OVERFLOWING)]
    for width, height, labels in browser.execute_script(_LABELS):
        labels = set(map(tuple, labels))
        for text, left, right, top, bottom in labels:
            if min(left, top, width - right, height - bottom) < -1:
                found.append(f"cut off: {text}")
        for one, other in combinations(labels, 2):
            if all(min(one[end], other[end]) - max(one[end - 1], other[end - 1]) > 1 for end in (2, 4)):
                found.append(f"overprinted: {one[0]} and {other[0]}")
    return found

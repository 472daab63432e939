// Turns the mouse and fingers into pans, zooms and picks. Places on the element are in CSS pixels from its corner.

export interface GestureHandlers {
  pan(rightPx: number, downPx: number): void;
  zoom(factor: number, x: number, y: number): void;
  /** Notes the place under a click, and returns the function that picks it. */
  pick(x: number, y: number): () => void;
  /** The last pick was the first click of a slow double click. */
  undoPick(): void;
}

type Point = readonly [x: number, y: number];

/** A press that moves less than this is a click. */
const SLOP_PX = 6;
/** A pick is delayed this long, in case a second click makes it a zoom. */
const DOUBLE_CLICK_MS = 250;
const DOUBLE_TAP_PX = 30;
const WHEEL_PX_PER_DOUBLING = 300;
const WHEEL_LINE_PX = 30;

function middleOf(points: readonly Point[]): Point {
  const mean = (axis: 0 | 1): number => points.reduce((sum, point) => sum + point[axis], 0) / points.length;
  return [mean(0), mean(1)];
}

const spreadOf = ([a, b]: readonly Point[]): number => (b ? Math.max(1, Math.hypot(a[0] - b[0], a[1] - b[1])) : 1);

export function watchGestures(element: HTMLElement, { pan, zoom, pick, undoPick }: GestureHandlers): void {
  const pressed = new Map<number, Point>();
  let isDragging = false;
  let lastClick: { point: Point; timer: ReturnType<typeof setTimeout>; isPicked: boolean } | null = null;
  const pointOf = ({ clientX, clientY }: MouseEvent): Point => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    isDragging = pressed.size > 0;
    pressed.set(event.pointerId, pointOf(event));
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), pointOf(event)];
    if (!from) return;
    isDragging ||= spreadOf([from, to]) > SLOP_PX;
    if (!isDragging) return;
    const before = [...pressed.values()];
    const after = [...pressed.set(event.pointerId, to).values()];
    const [[fromX, fromY], [toX, toY]] = [middleOf(before), middleOf(after)];
    pan(toX - fromX, toY - fromY);
    if (after.length > 1) zoom(spreadOf(after) / spreadOf(before), toX, toY);
  });
  element.addEventListener("pointerup", ({ pointerId }) => pressed.delete(pointerId));
  element.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  element.addEventListener("click", (event) => {
    if (isDragging) return;
    const [point, first] = [pointOf(event), lastClick];
    // Safari does not count taps in `detail`.
    if (first && (event.detail === 2 || (!first.isPicked && spreadOf([first.point, point]) < DOUBLE_TAP_PX))) {
      lastClick = null;
      clearTimeout(first.timer);
      if (first.isPicked) undoPick();
      return zoom(2, ...point);
    }
    const picked = pick(...point);
    const click = {
      point,
      isPicked: false,
      timer: setTimeout(() => {
        click.isPicked = true;
        picked();
      }, DOUBLE_CLICK_MS),
    };
    lastClick = click;
  });
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const downPx = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX);
      zoom(2 ** (-downPx / WHEEL_PX_PER_DOUBLING), ...pointOf(event));
    },
    { passive: false },
  );
}

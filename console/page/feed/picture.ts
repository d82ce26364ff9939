import { draw, type Ink, type Plot } from './drawing.ts';

const WIDTH = 760;
const SHARPNESS = 2;

/** A mail is read on white, whichever theme the page has. */
const PAPER: Partial<Record<Ink, string>> = {
  card: '#fff',
  ink: '#171b20',
  muted: '#59626d',
  line: '#e2e5e9',
  edge: '#c5cbd2',
  accent: '#0f6b73',
  info: '#2b55b8',
};

/** The chart as a PNG that explains its own marks. */
export function pictureOf(plot: Plot): Promise<Blob> {
  const { shapes, height } = draw(plot, WIDTH, true);
  const canvas = Object.assign(document.createElement('canvas'), {
    width: WIDTH * SHARPNESS,
    height: height * SHARPNESS,
  });
  const pen = canvas.getContext('2d') as CanvasRenderingContext2D;
  const style = getComputedStyle(document.documentElement);
  const colour = (ink: Ink): string => PAPER[ink] ?? style.getPropertyValue(`--${ink}`);
  pen.scale(SHARPNESS, SHARPNESS);
  pen.fillStyle = colour('card');
  pen.fillRect(0, 0, WIDTH, height);
  pen.lineJoin = 'round';
  for (const shape of shapes) {
    pen.fillStyle = colour(shape.fill ?? 'card');
    pen.globalAlpha = ('opacity' in shape && shape.opacity) || 1;
    if ('text' in shape) {
      pen.font = `${shape.title ? '600 14px' : '12px'} ${style.getPropertyValue('--sans')}`;
      pen.textAlign = shape.anchor === 'middle' ? 'center' : (shape.anchor ?? 'start');
      pen.fillText(shape.text, shape.x, shape.y);
    } else if (shape.stroke) {
      pen.strokeStyle = colour(shape.stroke);
      pen.lineWidth = shape.width ?? 1;
      pen.setLineDash(shape.dashed ? [3, 3] : []);
      pen.stroke(new Path2D(shape.d));
    } else pen.fill(new Path2D(shape.d));
  }
  return new Promise((resolve, reject) => {
    canvas.toBlob((blob) => (blob ? resolve(blob) : reject(new Error('The picture could not be made.'))));
  });
}

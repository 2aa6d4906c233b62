// The display's characters, on a grid 5 dots wide and 8 high. The eighth row is for tails and the underline.

export const DOTS_WIDE = 5;
export const DOTS_HIGH = 8;
/** A bar's cell with 1 to 5 columns lit. */
export const BAR_CELLS = "▏▎▍▌█";

// Each character is followed by its rows from the top, one base-32 digit a row, with the left dot as 16.
const TABLE = String.raw`
  !4444404 "aa00000 #aavavaa $4fke5u4 %op248j3 &cik8lid '4480000 (2488842 )8422248 *04lel40 +044v440 ,00000c48
  -000v000 .00000cc /01248g0 0ehjlphe 14c4444e 2eh1248v 3v2421he 426aiv22 5vgu11he 668guhhe 7v124888 8ehhehhe
  9ehhf12c :0cc0cc0 ;0cc00c48 <248g842 =00v0v00 >8421248 ?eh12404 @eh1dlle Aehhvhhh Buhhuhhu Cehggghe Dsihhhis
  Evgguggv Fvgguggg Gehgnhhf Hhhhvhhh Ie44444e J72222ic Khikokih Lggggggv Mhrllhhh Nhhpljhh Oehhhhhe Puhhuggg
  Qehhhlid Ruhhukih Sfgge11u Tv444444 Uhhhhhhe Vhhhhha4 Whhhllla Xhha4ahh Yhhha444 Zv1248gv [e88888e \0g84210
  ]e22222e ^4ah0000 _0000000v a00e1fhf bggmphhu c00egghe d11djhhf e00ehvge f698s888 g00fhhf1e hggmphhh i40c444e
  j206222ic kggikoki lc44444e m00qllll n00mphhh o00ehhhe p00uhhugg q00fhhf11 r00mpggg s00fge1u t88s8896 u00hhhjd
  v00hhha4 w00hhlla x00ha4ah y00hhhf1e z00v248v {2448442 |4444444 }8442448 ~008l200 °ciic000 …000000l ±44v440v
  µ00hhhjtg ²c248e00 ³e262e00 ·000cc00 ×0ha4ah0 →042v240 ←048v840 ↑4el4444 ↓4444le4 ’4480000 –000v000 Δ044aahv
  Ωehhhaar ▏gggggggg ▎oooooooo ▍ssssssss ▌uuuuuuuu █vvvvvvvv`;

const GLYPHS = new Map(
  TABLE.trim()
    .split(/\s+/)
    .map(([character, ...rows]) => [character, rows.map((row) => Number.parseInt(row, 32))]),
).set(" ", []);

/** Its rows of dots, or nothing for a character that the display has to borrow from a font. @param {string} character */
export function glyph(character) {
  return GLYPHS.get(character);
}

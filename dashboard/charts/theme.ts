export interface Theme {
  background: string;
  text: string;
  faint: string;
  line: string;
  /** Land without data. */
  noData: string;
  /** A value on a map that rests on too few rows. */
  tooFew: string;
  /** Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. */
  series: string[];
  /** From least to most. The order can be read from lightness alone. */
  scale: string[];
}

export const LIGHT: Theme = {
  background: '#ffffff',
  text: '#17212b',
  faint: '#566372',
  line: '#e2e7ec',
  noData: '#e9edf1',
  tooFew: '#b4bcc5',
  series: ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#d55e00', '#555555', '#b8a800'],
  scale: ['#f3dc7c', '#8fcf8c', '#35a7a6', '#2a6aa6', '#2b2a72'],
};

export const DARK: Theme = {
  background: '#161d26',
  text: '#e6ebf1',
  faint: '#9eabba',
  line: '#2a3542',
  noData: '#27313d',
  tooFew: '#59636f',
  series: ['#56b4e9', '#e69f00', '#1fbf92', '#cc79a7', '#3d85d1', '#f0742a', '#bbbbbb', '#f0e442'],
  scale: ['#45478f', '#2f74ad', '#2aa5a3', '#86d17e', '#fbe768'],
};

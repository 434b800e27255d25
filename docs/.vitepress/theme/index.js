import './site.css';
import './sequence.css';
import './stepper.css';
import './runs.js';

export { default } from 'vitepress/theme-without-fonts';

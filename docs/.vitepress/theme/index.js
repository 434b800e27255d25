import { onContentUpdated } from 'vitepress';
import DefaultTheme from 'vitepress/theme-without-fonts';
import './site.css';
import './sequence.css';
import './stepper.css';
import './review.css';
import './runs.js';
import './search.js';
import { startReview } from './review.js';

export default { extends: DefaultTheme, setup: () => onContentUpdated(startReview) };

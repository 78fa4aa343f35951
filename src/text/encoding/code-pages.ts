/** What ordinary text in one encoding is made of. */
export interface CodePage {
  name: string;
  /** The characters that make up most of such text, with those of common names of people and places. */
  frequent: string;
  /** The range of codes of the other everyday characters, and their share of a text. */
  everyday: [first: number, last: number, share: number];
  /** How surprising it is, in bits, that a file is of this kind at all. */
  rarity: number;
  /** A pattern for neighbours that such text seldom has, and how surprising each match is, in bits. */
  odd: [pattern: RegExp, bits: number];
}

const BESIDE_LATIN = /[a-z](?=[^\0-\x7f])|[^\0-\x7f](?=[a-z])/gi;

const CHINESE =
  '，。、：（）的一是不了在人有我他中大上到和你地出道也年得就那要下以生自去之家可她小心多天而能好都然日起成事只作想' +
  '看文手十用主行方又如前所本面公同三已老分外但身些高意把法此回二理美月明其知全工己部正名定女力等很最新什打便位因重' +
  '被走四第相次政海口使教西再平真世信北少加化由代入先山五太水市才比住九通目立命活神件安表原白路期常提感金何更反合放' +
  '做系司利受光王果界及今京制解各任至清物台共它品城南省元商量男址州江河李周林子者情性特民向度直德克格拉斯尼巴阿布哥' +
  '富式求支收改字展指建基完形料服持接推社科管算精色花英校院需非首香港食保值除息售率班波伯夫古哈吉卡康朗列曼蒙摩莫姆' +
  '普奇瑞塞沙索塔泰坦瓦威希伊印黑湖川津深圳徐朱胡郭姓街村店付款失功效必符';
/** Each simplified character is followed by its traditional form. */
const CHINESE_PAIRS =
  '着著后後并並内內体體别別价價区區陈陳刘劉张張杨楊黄黃这這个個们們来來为為国國说說时時会會过過学學对對里裡么麼没沒' +
  '于於还還发發当當无無开開见見经經头頭从從动動两兩长長样樣现現将將与與进進实實点點种種话話儿兒问問机機给給几幾业業' +
  '间間电電门門东東听聽气氣关關却卻军軍产產万萬总總场場师師书書员員华華报報马馬难難数數车車应應亲親务務记記边邊风風' +
  '战戰许許广廣单單号號称稱额額订訂户戶县縣货貨类類编編龄齡湾灣资資赵趙孙孫伟偉丽麗尔爾亚亞罗羅兰蘭岛島联聯币幣达達' +
  '维維欧歐苏蘇阳陽镇鎮乡鄉银銀费費计計设設认認请請语語论論题題网網统統结結级級组組线線条條术術极極变變处處传傳众眾' +
  '义義运運选選连連远遠输輸错錯误誤态態状狀备備项項标標码碼购購买買卖賣吴吳纳納销銷';
const JAPANESE =
  '、。・ー「」（）\u3000' +
  '日一国会人年大十二本中長出三同時政事自行社見月分議後前民生連五発間対上部東者党地合市業内相方四定今回新場金員九入' +
  '選立開手米力学問高代明実円関決子動京全目表戦経通外最言氏現理調体化田当八六約主題下首意法不来作性的要用制治度務強' +
  '気小七成期公持野協取都和統以機平総加山思家話世受区領多県続進正安設保改数記院女初北午指権心界支第産結百派点教報済' +
  '書府活原先共得解名交資予川向際査勝面委告品価格住所番号商電男株式町村佐藤鈴木橋井松島郎太阪';
const KOREAN =
  '이다의는에을하가고지를한로기서은사도리자시대인어수있나일아정그으부들적해구전상라주보제과게국스만것니장성요소여동' +
  '원우면거내화문공조경위비신마계무학중세연개용모생유러었미치회관되와방진실선오할물업했없야발분행안명간말터트영결입' +
  '산재호금교민때려통식체단음작현감운저른않합습법년각드바심당월및번품격량남울천강김박최윤임철희준광역군름객날짜액종' +
  '류코된될못잘값길홍루르레메베브크키타테토파페포프피네노누데디두래런럼록료립매목반배변병복본불색설속손순승양언예외' +
  '움점존좋증직집차참처청초총추출충카태택판편평표필함항향형확환활후히까같건걸검권규근글급느늘능님달더던독돌등또떤람' +
  '랑력련론림많며머받별봉살새석송숙술알았약엇열온완왕웅육응잡접죠질창책친특팀혜황';

/** In the order in which equally likely ones are named. */
export function listCodePages(): CodePage[] {
  const chinese = (form: number): string => CHINESE + [...CHINESE_PAIRS].filter((_, at) => at % 2 === form).join('');
  const japanese = between('ぁ', 'ん') + between('ァ', 'ヶ') + JAPANESE;
  const eastAsian: Pick<CodePage, 'rarity' | 'odd'> = { rarity: 5, odd: [BESIDE_LATIN, 5] };
  return [
    {
      name: 'windows-1252',
      // Some versions of Node decode the quotes, dashes and euro sign as the controls of Latin-1.
      frequent: 'àáâãäåæçèéêíîïñóôõöøúüßÀÄÅÉÖØÜ£°«»\xa0€’“”–—\x80\x92\x93\x94\x96\x97',
      everyday: [0x82, 0xff, 0.2],
      rarity: 0,
      // Western text has lone accented letters; other scripts have whole words of high bytes.
      odd: [/[^\0-\x7f]{2}/g, 8],
    },
    {
      name: 'windows-1251',
      frequent: `${between('А', 'я')}ёіїє№«»`,
      everyday: [0x80, 0xbf, 0.01],
      rarity: 7,
      odd: [/[a-zA-Z](?=[А-я])|[А-я](?=[a-zA-Z])|[а-я](?=[А-Я])|[А-Я]{2}(?=[а-яёіїє])/g, 12],
    },
    { name: 'gb18030', frequent: chinese(0), everyday: [0xb0a1, 0xd7f9, 0.3], ...eastAsian },
    { name: 'big5', frequent: chinese(1), everyday: [0xa440, 0xc67e, 0.3], ...eastAsian },
    { name: 'shift_jis', frequent: japanese, everyday: [0x889f, 0x9872, 0.15], ...eastAsian },
    { name: 'euc-jp', frequent: japanese, everyday: [0xb0a1, 0xcfd3, 0.15], ...eastAsian },
    { name: 'euc-kr', frequent: KOREAN, everyday: [0xb0a1, 0xc8fe, 0.05], ...eastAsian },
    {
      // Banks write names in half-width kana alone.
      name: 'shift_jis',
      frequent: between('ｧ', 'ﾟ'),
      everyday: [0xa1, 0xa6, 0.01],
      rarity: 12,
      odd: [/(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ|(?<![ｱ-ﾟ])[ｧ-ｰ]|[a-z](?=[ｦ-ﾟ])|[ｦ-ﾟ](?=[a-z])/gi, 12],
    },
  ];
}

function between(first: string, last: string): string {
  let characters = '';
  for (let code = first.charCodeAt(0); code <= last.charCodeAt(0); code++) characters += String.fromCharCode(code);
  return characters;
}
